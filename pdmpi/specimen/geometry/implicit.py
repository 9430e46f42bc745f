"""Bodies given by a formula that is nonzero in the material."""

import numpy as np

from pdmpi.case import Formula

from .bounds import surely_true
from .interval import Interval
from .protocols import TOLERANCE, Floats, Mask

SAMPLES = 8  # per spacing, along a bond, where a formula can only be sampled
PIECES = 64  # of one bond in doubt at once; more means that it runs along the surface
BATCH = 4096  # bonds bisected together, which bounds the memory


class Sampled:
    """A body that can only be asked about points. A void shorter than spacing / SAMPLES may be missed."""

    grain = 0.0

    def __init__(self, formula: Formula, spacing: float) -> None:
        self.formula, self.spacing = formula, spacing

    def contains(self, points: Floats) -> Mask:
        return np.abs(np.broadcast_to(self.formula(points), points.shape[1:])) > 0  # undefined is void

    def near(self, points: Floats, radius: float) -> Mask:
        return np.ones(points.shape[1], bool)

    def cuts(self, start: Floats, end: Floats) -> Mask:
        step = end - start
        # Rounding must not give the bonds of one offset different counts.
        parts = np.ceil(_length(step) / self.spacing * SAMPLES - TOLERANCE)
        cut = np.zeros(parts.size, bool)
        for sample in range(1, int(parts.max(initial=0))):
            live = np.flatnonzero((sample < parts) & ~cut)
            cut[live] = self._void((start + sample / np.maximum(parts, 1) * step).take(live, axis=1))
        return cut

    def _void(self, points: Floats) -> Mask:
        """Void by more than rounding, so that a bond that grazes the surface survives, as its mirror does."""
        void = ~self.contains(points)
        nudges = np.eye(len(points)) * TOLERANCE * self.spacing / 100
        for nudge in (*nudges, *-nudges):
            if void.any():
                void[void] = ~self.contains(points[:, void] + nudge[:, None])
        return void


class Bounded(Sampled):
    """A body given by an expression, whose bounds over a whole piece of a bond can be computed."""

    def near(self, points: Floats, radius: float) -> Mask:
        return self._doubtful([Interval((x - radius, x + radius)) for x in points])

    def cuts(self, start: Floats, end: Floats) -> Mask:
        boxes = [Interval((np.minimum(a, b), np.maximum(a, b))) for a, b in zip(start, end, strict=True)]
        cut = self._doubtful(boxes)
        suspects = np.flatnonzero(cut)
        for first in range(0, suspects.size, BATCH):
            batch = suspects[first : first + BATCH]
            cut[batch] = self._bisect(start[:, batch], end[:, batch])
        return cut

    def _bisect(self, start: Floats, end: Floats) -> Mask:
        """Halves the pieces that are not surely material, until the middle of one is void."""
        cut = np.zeros(start.shape[1], bool)
        bond, centre, half = np.arange(cut.size), (start + end) / 2, (end - start) / 2
        while bond.size:
            cut[bond[self._void(centre)]] = True
            keep = ~cut[bond] & (np.bincount(bond)[bond] <= PIECES)
            keep &= _length(half) > TOLERANCE * self.spacing / 4
            bond, centre, half = bond[keep], centre[:, keep], half[:, keep]
            keep = self._doubtful([Interval.along(*pair) for pair in zip(centre, half, strict=True)])
            bond, centre, half = bond[keep], centre[:, keep], half[:, keep] / 2
            bond, centre, half = np.tile(bond, 2), np.hstack([centre - half, centre + half]), np.tile(half, 2)
        return cut

    def _doubtful(self, coordinates: list[Interval]) -> Mask:
        value = Interval.of(self.formula.evaluate(*coordinates))
        return ~np.broadcast_to(surely_true(value.bounds), coordinates[0].bounds[0].shape)


def _length(vectors: Floats) -> Floats:
    return np.sqrt(sum(row * row for row in vectors))
