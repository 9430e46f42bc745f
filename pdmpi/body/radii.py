"""In contact a node is a ball. Near a shape's surface it reaches to that, so a staircase feels smooth."""

from functools import cache, cached_property

import numpy as np

from ..lattice import CHUNK
from .nodes import Nodes

_HALVINGS = 24


class Radii:
    """They are found when first asked for, since few nodes ever touch anything."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes

    @cached_property
    def _known(self) -> np.ndarray:
        return self._nodes.layout.zeros(2)

    def of(self, indices: np.ndarray) -> np.ndarray:
        """For owned nodes: half a spacing, or their depth if that is under a whole one."""
        return self._found(indices)[0] * self._nodes.lattice.spacing

    def fillings(self, indices: np.ndarray) -> np.ndarray:
        """The material that each stands for, in cells: up to the surface, if no other node lies between."""
        return self._found(indices)[1] + 0.5

    def _found(self, indices: np.ndarray) -> np.ndarray:
        places = self._nodes.layout.flat(indices)
        if not self._nodes.plan.shape:
            return np.full((2, len(places)), 0.5)
        new, directions = np.flatnonzero(self._known[0, places] == 0), _directions(len(indices))
        for some in np.array_split(new, 1 + len(new) * directions.shape[1] // CHUNK) if len(new) else ():
            depths = self._depths(indices[:, some], directions)
            depths = np.array([depths.min(axis=1), depths[:, abs(directions).max(axis=0) == 1].min(axis=1)])
            self._known[:, places[some]] = np.where(depths < 1, depths, 0.5)
        return self._known[:, places]

    def _depths(self, indices: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """(nodes, directions), in spacings: where material ends. At most 1."""
        rays = indices[:, :, None] + 0.9999 * directions[:, None]
        depths = np.ones(rays.shape[1:])
        node, ray = np.nonzero(~self._contains(rays.reshape(len(rays), -1)).reshape(depths.shape))
        starts, strides, inside = indices[:, node], directions[:, ray], np.zeros(len(node))
        for halving in range(1, _HALVINGS + 1):
            trial = inside + 0.5**halving
            inside = np.where(self._contains(starts + trial * strides), trial, inside)
        depths[node, ray] = np.maximum(inside, 0.5**_HALVINGS)
        return depths

    def _contains(self, indices: np.ndarray) -> np.ndarray:
        lattice, shape = self._nodes.lattice, self._nodes.plan.shape
        inside = lattice.box.holds(indices + 0.5)
        if shape and inside.any():
            inside[inside] = shape.contains(lattice.points(indices[:, inside]))
        return inside


@cache
def _directions(d: int) -> np.ndarray:
    """To the points on the surface of a cube of whole numbers, and so with all of the lattice's symmetry."""
    reach = 16 if d == 2 else 4
    points = np.indices([2 * reach + 1] * d).reshape(d, -1) - reach
    points = points[:, abs(points).max(axis=0) == reach]
    return points / np.linalg.norm(points, axis=0)
