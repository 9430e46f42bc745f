"""In contact a node is a ball, placed and sized so that a staircase feels like the shape's own surface."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pdmpi.core.lattice import CHUNK
from pdmpi.specimen.body.nodes import Nodes, holds

_HALVINGS = 24
_PROUD = 0.03  # spacings
_ALMOST = 0.9999  # of a spacing


class Cover(NamedTuple):
    """Balls that line a surface evenly, in spacings. Each column of nodes that meets it squarely has one."""

    radii: np.ndarray
    areas: np.ndarray  # of the surface; zero for a node that another covers
    shifts: np.ndarray  # from the node, outwards along its column
    inwards: np.ndarray  # (d, n): the step to the next node of that column


class Radii:
    """They are found when first asked for, since few nodes ever touch anything."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes, plan = nodes, nodes.plan
        self._barriers = nodes.barriers
        zones = plan.case.zone if any(zone.separate for zone in plan.case.zone) else ()
        self._regions = [
            (n if zone.separate else -1, plan.region(zone, f"zone[{n}]")) for n, zone in enumerate(zones)
        ]

    @cached_property
    def _known(self) -> np.ndarray:
        return self._nodes.layout.zeros(4, np.float32)

    def of(self, indices: np.ndarray) -> np.ndarray:
        """For balls at the owned nodes themselves: their depth, or half a spacing if that is over one."""
        depths = self._found(indices)[0]
        return np.where(depths < 1, depths, 0.5) * self._nodes.lattice.spacing

    def cover(self, indices: np.ndarray) -> Cover:
        depths, along, side, room = self._found(indices)
        steps = -_directions(len(indices))[:, side.astype(int)].astype(int)
        fits = room > 0.5 - _PROUD  # at a corner it would stand out of the other face
        areas, shifts = _spheres(depths, along, len(indices))
        return Cover(np.where(fits, 0.5, room), areas * fits, shifts, steps)

    def _found(self, indices: np.ndarray) -> np.ndarray:
        """Each node's depth, the least along the axes, that direction's number, and its ball's depth."""
        places, d = self._nodes.layout.flat(indices), len(indices)
        if not (self._barriers or self._regions):
            return np.array([[0.5], [0.5], [0], [0.5]]).repeat(len(places), axis=1)
        new, directions = np.flatnonzero(self._known[0, places] == 0), _directions(d)
        self._known[:, places[new]] = [[1], [1], [0], [1]]
        new = new[self._may_be_shallow(indices[:, new])] if len(new) else new
        for some in np.array_split(new, 1 + len(new) * directions.shape[1] // CHUNK) if len(new) else ():
            depths = self._depths(indices[:, some], directions)
            along, side = depths[:, : 2 * d].min(axis=1), depths[:, : 2 * d].argmin(axis=1)
            shifts = _spheres(room := depths.min(axis=1), along, d)[1]
            self._known[:3, places[some]] = room, along, side
            if (shifted := abs(shifts) > _PROUD / 2).any():
                balls = indices[:, some] + directions[:, side] * shifts
                room[shifted] = self._depths(balls[:, shifted], directions).min(axis=1)
            self._known[3, places[some]] = room
        return self._known[:, places].astype(float)

    def _may_be_shallow(self, indices: np.ndarray) -> np.ndarray:
        lattice, d = self._nodes.lattice, len(indices)
        points = lattice.points(indices)
        near = np.any((indices == 0) | (np.array(lattice.counts) - 1 == indices.T).T, axis=0)
        for barrier in self._barriers:
            near |= barrier.near(points, lattice.spacing)
        for step in np.indices([3] * d).reshape(d, -1).T - 1 if self._regions else ():
            near |= self._bodies(lattice.points(indices + step[:, None])) != self._bodies(points)
        return near

    def _depths(self, indices: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """(nodes, directions), in spacings: where a node's own piece ends, or 1.

        Exact along the axes, and for the nearest.
        """
        depths = np.ones((indices.shape[1], directions.shape[1]))
        node, ray = np.indices(depths.shape).reshape(2, -1)
        ends = ~self._in_sight(indices[:, node], _ALMOST * directions[:, ray])
        node, ray, inside = node[ends], ray[ends], np.zeros(ends.sum())
        for halving in range(1, _HALVINGS + 1):
            trial = inside + 0.5**halving
            inside = np.where(self._in_sight(indices[:, node], trial * directions[:, ray]), trial, inside)
            depths[node, ray] = inside + 0.5**halving
            running = (inside < depths.min(axis=1)[node]) | (ray < 2 * len(indices))
            node, ray, inside = node[running], ray[running], inside[running]
        return depths

    def _in_sight(self, indices: np.ndarray, strides: np.ndarray) -> np.ndarray:
        """Whether material leads straight from each node to a point, with no crack or body's border."""
        lattice, shape = self._nodes.lattice, self._nodes.shape
        start, end = lattice.points(indices), lattice.points(indices + strides)
        seen = lattice.whole.holds(indices + strides + 0.5) & (self._bodies(start) == self._bodies(end))
        if shape and seen.any():
            seen[seen] = shape.contains(end[:, seen])
        for barrier in self._barriers:
            if seen.any():
                seen[seen] = ~barrier.cuts(start[:, seen], end[:, seen])
        return seen

    def _bodies(self, points: np.ndarray) -> np.ndarray:
        """The number of the separate zone that each lies in, or −1."""
        numbers = np.full(points.shape[1], -1)
        for number, region in self._regions:
            numbers[holds(region, points)] = number
        return numbers


def _spheres(depths: np.ndarray, along: np.ndarray, d: int) -> tuple[np.ndarray, np.ndarray]:
    """The area at the end of each node's column, and the shift that puts its ball half a spacing deep."""
    areas = np.clip(along / depths, 1, d**0.5) * (along < 1)
    return areas, np.where(along < 1, along - areas / 2, 0.0)


@cache
def _directions(d: int) -> np.ndarray:
    """The axes, both ways; then to the whole points on a cube, which has the lattice's symmetry."""
    reach = 16 if d == 2 else 4
    points = np.indices([2 * reach + 1] * d).reshape(d, -1) - reach
    points = np.hstack([np.eye(d), -np.eye(d), points[:, abs(points).max(axis=0) == reach]])
    return points / np.linalg.norm(points, axis=0)
