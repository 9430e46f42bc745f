"""A shape that lacks some of its nodes, or has gained some."""

import numpy as np

from pdmpi.core.lattice import Lattice
from pdmpi.specimen.geometry.protocols import Floats, Indices, Mask, Shape


def node_of(lattice: Lattice, points: Floats) -> Indices:
    """The indices of the cell that holds each point, or of the nearest."""
    scaled = (points - np.array(lattice.lower)[:, None]) / lattice.spacing
    return np.clip(scaled, 0, np.array(lattice.counts)[:, None] - 1).astype(np.intp)


def find(keys: Indices, wanted: Indices) -> tuple[Mask, Indices]:
    """Which of those wanted are among sorted keys, and where."""
    if not len(keys):
        return np.zeros(len(wanted), bool), wanted[:0]
    places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    found = keys[places] == wanted
    return found, places[found]


class Edited:
    """The cells with these sorted keys are void or, if they have `anchors` (d, n), material.

    An anchor is a point of the shape's own material, from which the node's bonds are taken to start.
    """

    def __init__(self, shape: Shape, lattice: Lattice, keys: Indices, anchors: Floats | None = None) -> None:
        self.shape, self.lattice, self.keys, self.anchors = shape, lattice, keys, anchors
        self.grain = shape.grain

    def contains(self, points: Floats) -> Mask:
        inside = self.shape.contains(points)
        inside[self._edited(points)[0]] = self.anchors is not None
        return inside

    def near(self, points: Floats, radius: float) -> Mask:
        return self.shape.near(points, radius + 2 * self.lattice.spacing * (self.anchors is not None))

    def cuts(self, start: Floats, end: Floats) -> Mask:
        if self.anchors is None:
            return self.shape.cuts(start, end)
        # Apart, so that the other bonds stay all alike, which voxels answer faster.
        moved, cut = self._edited(start)[0] | self._edited(end)[0], np.zeros(start.shape[1], bool)
        cut[moved] = self.shape.cuts(self.anchored(start[:, moved]), self.anchored(end[:, moved]))
        cut[~moved] = self.shape.cuts(start[:, ~moved], end[:, ~moved])
        return cut

    def anchored(self, points: Floats) -> Floats:
        if self.anchors is not None:
            edited, places = self._edited(points)
            points = points.copy()
            points[:, edited] = self.anchors[:, places]
        return points

    def _edited(self, points: Floats) -> tuple[Mask, Indices]:
        return find(self.keys, self.lattice.keys(node_of(self.lattice, points)))
