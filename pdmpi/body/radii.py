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
        return self._nodes.layout.zeros(1)[0]

    def of(self, indices: np.ndarray) -> np.ndarray:
        """For owned nodes: half a spacing, or their depth if that is under a whole one."""
        lattice, places = self._nodes.lattice, self._nodes.layout.flat(indices)
        if not self._nodes.plan.shape:
            return np.full(len(places), lattice.spacing / 2)
        new = np.flatnonzero(self._known[places] == 0)
        for some in np.array_split(new, 1 + len(new) * _directions(lattice.dimension).shape[1] // CHUNK):
            depths = self._depths(indices[:, some])
            self._known[places[some]] = lattice.spacing * np.where(depths < 1, depths, 0.5)
        return self._known[places]

    def _depths(self, indices: np.ndarray) -> np.ndarray:
        """In spacings: the nearest place, in many directions, at which material ends. At most 1."""
        directions, depths = _directions(len(indices)), np.ones(indices.shape[1])
        node, ray = np.indices((indices.shape[1], directions.shape[1])).reshape(2, -1)
        leaves = ~self._contains(indices[:, node] + 0.999 * directions[:, ray])
        node, ray, inside = node[leaves], ray[leaves], np.zeros(leaves.sum())
        for halving in range(1, _HALVINGS + 1):
            trial = inside + 0.5**halving
            inside = np.where(self._contains(indices[:, node] + trial * directions[:, ray]), trial, inside)
        np.minimum.at(depths, node, np.maximum(inside, 0.5**_HALVINGS))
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
    reach = 32 if d == 2 else 5
    points = np.indices([2 * reach + 1] * d).reshape(d, -1) - reach
    points = points[:, abs(points).max(axis=0) == reach]
    return points / np.linalg.norm(points, axis=0)
