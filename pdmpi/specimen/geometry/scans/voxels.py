"""A body made of pixels or voxels, exact at their own resolution."""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pdmpi.specimen.geometry.protocols import Floats, Indices, Mask

from .tiles import Tiles

SUMMARY_BLOCKS = 2**21  # bounds each rank's memory, however large the file
BATCH = 2**17  # points tested at once
_MANY = 200  # segments, for which it pays to look for a pattern


class Voxels:
    """`codes`, which are 0 in void, stretched between two corners.

    A point on the border of voxels lies in the upper one. If it lay in any solid one, as with `closed`, a
    body whose nodes fall on the corners of its voxels would gain a layer all over.
    """

    def __init__(self, codes: Tiles, lower: Floats, upper: Floats, tolerance: float, closed: bool) -> None:
        self.codes, self.closed = codes, closed
        self.counts = np.array(codes.shape[::-1])[: len(lower), None]
        self.lower = lower[:, None]
        self.size = (upper - lower)[:, None] / self.counts
        self.grain = float(self.size[self.counts > 1].max(initial=0))
        self.tolerance = np.minimum(tolerance / self.size, 0.01)
        self.block = 1
        while np.prod(-(-self.counts // self.block)) > SUMMARY_BLOCKS:
            self.block += 1
        self.voids = self._count_voids()

    def contains(self, points: Floats) -> Mask:
        return (
            self._solid_at(self._scaled(points)) if self.closed else self.codes.at(self.voxel_of(points)) != 0
        )

    def voxel_of(self, points: Floats) -> Indices:
        return self._cells(self._scaled(points) + self.tolerance)

    def codes_at(self, points: Floats) -> NDArray:
        return self.codes.at(self.voxel_of(points))

    def near(self, points: Floats, radius: float) -> Mask:
        return self._void_between(self._scaled(points - radius), self._scaled(points + radius))

    def cuts(self, start: Floats, end: Floats) -> Mask:
        p, q = self._scaled(start), self._scaled(end)
        cut = self._void_between(np.minimum(p, q), np.maximum(p, q))
        suspects = np.flatnonzero(cut)
        if suspects.size > _MANY:
            cut[suspects], sure = self._by_pattern(p.take(suspects, axis=1), q.take(suspects, axis=1))
            suspects = suspects[~sure]
        if suspects.size:
            work = 2 * suspects.size * np.ceil(np.abs(q - p).max(axis=1) + 1).sum()
            for batch in np.array_split(suspects, min(int(work // BATCH) + 1, suspects.size)):
                cut[batch] = self._walk(self._inside(p[:, batch]), self._inside(q[:, batch]))
        return cut

    def _scaled(self, points: Floats) -> Floats:
        return (points - self.lower) / self.size

    def _cells(self, scaled: Floats) -> Indices:
        return np.clip(scaled, 0, self.counts - 1).astype(np.intp)

    def _solid(self, cells: Indices) -> Mask:
        return self.codes.at(cells) != 0

    def _solid_at(self, scaled: Floats) -> Mask:
        low, high = self._cells(scaled - self.tolerance), self._cells(scaled + self.tolerance)
        material, split = self._solid(low), low != high
        shared = np.flatnonzero(split.any(axis=0))
        low, split, pattern = low[:, shared], split[:, shared], material[shared].astype(np.intp)
        for bit, corner in list(enumerate(_corners(len(low))))[1:]:
            own = np.flatnonzero(split[corner[:, 0]].all(axis=0))  # the others have no voxel there
            pattern[own] += self._solid(low[:, own] + corner) * 2**bit
        material[shared] = _joined(len(low))[pattern]
        return material

    def _inside(self, ends: Floats) -> Floats:
        """A node where solid voxels meet corner to corner moves into its own, and is bonded on that side."""
        if self.closed:
            return ends
        corner = np.floor(ends + self.tolerance)
        return np.where(
            self._solid_at(ends), ends, np.maximum(ends, corner + np.minimum(1e3 * self.tolerance, 0.25))
        )

    def _by_pattern(self, p: Floats, q: Floats) -> tuple[Mask, Mask]:
        """Whether each segment is cut, and whether that is sure: a short cut for most of `_walk`.

        With a whole number of voxels a cell, the bonds of one offset all pass the same voxels, counted from
        their own. One is cut if it is all in void somewhere, and whole if it touches none.
        """
        shift = np.rint(p - p[:, :1])
        sure = (
            np.maximum(abs(p - shift - p[:, :1]), abs(q - shift - q[:, :1])).max(axis=0)
            < self.tolerance.min() / 8
        )
        if not sure.all():
            return sure, np.zeros_like(sure)
        share = _faces_passed(p[:, :1], q[:, :1])[:, 0]
        points = p[:, :1] + np.append(share, (share[1:] + share[:-1]) / 2) * (q - p)[:, :1]
        low, high = (np.floor(points + side * 2 * self.tolerance).astype(np.intp) for side in (-1, 1))
        # For each point, the voxels round it.
        groups = [
            set(itertools.product(*zip(a, b, strict=True)))
            for a, b in zip(low.T.tolist(), high.T.tolist(), strict=True)
        ]
        home = shift.astype(np.intp)
        solid = {
            voxel: self._solid(np.clip(home + np.array(voxel)[:, None], 0, self.counts - 1))
            for voxel in set().union(*groups)
        }
        cut = ~np.all(
            [np.any([solid[voxel] for voxel in group], axis=0) for group in groups[len(share) :]], axis=0
        )
        cut[cut] = self._solid_at(p[:, cut]) & self._solid_at(q[:, cut])  # else `_inside` moves an end
        return cut, cut | np.all(list(solid.values()), axis=0)

    def _walk(self, p: Floats, q: Floats) -> Mask:
        """Tests each segment between each two voxel faces that it passes."""
        share = _faces_passed(p, q)
        middle, step = (share[1:] + share[:-1]) / 2, q - p
        # A face between two solid voxels is solid. So faces matter only to a segment that runs along another,
        # or where two are passed at once, which is a middle too.
        along = ((abs(step) <= 2 * self.tolerance) & (abs(p - np.rint(p)) <= 3 * self.tolerance)).any(axis=0)
        cut = np.zeros(p.shape[1], bool)
        for at, wanted in ((middle, True), (share, along)):
            place, segment = np.nonzero((at > 0) & (at < 1) & wanted & ~cut)
            points = p.take(segment, axis=1) + at[place, segment] * step.take(segment, axis=1)
            cut[segment[~self._solid_at(points)]] = True
        return cut

    def _count_voids(self) -> NDArray[np.int32]:
        """The summed-area table of the blocks that hold some void, indexed x first."""
        rows, layers = [], self.codes.layers()
        for _ in range(0, self.codes.shape[0], self.block):
            void = np.zeros(self.codes.shape[1:], bool)
            for layer in itertools.islice(layers, self.block):
                void |= layer == 0
            for axis, count in enumerate(void.shape):
                void = np.logical_or.reduceat(void, np.arange(0, count, self.block), axis=axis)
            rows.append(void)
        table = np.pad(np.array(rows if len(self.counts) == 3 else rows[0], np.int32).T, (1, 0))
        for axis in range(table.ndim):
            np.cumsum(table, axis=axis, out=table)
        return table

    def _void_between(self, lower: Floats, upper: Floats) -> Mask:
        low = self._cells(lower - 2 * self.tolerance) // self.block
        high = self._cells(upper + 2 * self.tolerance) // self.block + 1
        total = np.zeros(low.shape[1], np.int32)
        for corner in _corners(len(low)):
            total += (-1) ** int(corner.sum()) * self.voids[tuple(np.where(corner, low, high))]
        return total > 0


def _faces_passed(p: Floats, q: Floats) -> Floats:
    """At what shares (m, n) of each segment's length, rising from 0 to 1."""
    shares = [np.zeros((1, p.shape[1])), np.ones((1, p.shape[1]))]
    for a, b in zip(p, q, strict=True):
        faces = np.ceil(np.minimum(a, b)) + np.arange(np.ceil(np.abs(b - a).max()))[:, None]
        # Spare faces fall on the ends, so the longest segment of the batch has no say in the others.
        shares.append(np.clip(np.divide(faces - a, b - a, out=0 * faces, where=a != b), 0, 1))
    return np.sort(np.concatenate(shares), axis=0)


def _corners(dimension: int) -> Mask:
    """Shaped (2^d, d, 1). Corners whose numbers differ in one bit share an edge."""
    return np.array(list(itertools.product([False, True], repeat=dimension)))[..., None]


@cache
def _joined(dimension: int) -> Mask:
    """For each bit pattern of the voxels around a point, whether the solid ones form one piece, face to face.

    A point on the surface is then material, but not one where two pieces meet corner to corner. So a slot
    drawn as a diagonal line one pixel wide lets no bond through.
    """
    table = []
    for pattern in range(2**2**dimension):
        solid = {corner for corner in range(2**dimension) if pattern >> corner & 1}
        piece = set(sorted(solid)[:1])
        for _ in solid:
            piece |= solid & {corner ^ 2**axis for corner in piece for axis in range(dimension)}
        table.append(bool(solid) and piece == solid)
    return np.array(table)
