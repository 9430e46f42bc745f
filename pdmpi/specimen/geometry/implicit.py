"""Bodies given by a formula that is nonzero in the material."""

import numpy as np

from pdmpi.case import Formula

from .bounds import surely_false, surely_true
from .interval import Interval
from .protocols import TOLERANCE, Floats, Mask

SAMPLES = 8  # per spacing, along a bond, where a formula can only be sampled
PIECES = 64  # of one bond in doubt at once; more means that it runs along the surface
POINTS = 1 << 14  # sampled together
CELLS, TILE = 2, 8  # of a screen: its cells along a spacing, and along a tile
TILES = 1 << 15  # that it remembers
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
        # Few calls of the formula for few bonds; and coarse samples first, which spare a cut bond the rest.
        samples = np.arange(1, int(parts.max(initial=0)))
        samples = samples[np.argsort(-(samples & -samples), kind="stable")]
        for group in np.array_split(samples, min(len(samples), len(samples) * len(cut) // POINTS) + 1):
            turns, live = np.nonzero((group[:, None] < parts) & ~cut)
            if live.size:
                points = start.take(live, axis=1) + group[turns] / parts[live] * step.take(live, axis=1)
                cut[live[self.is_void(points)]] = True
        return cut

    def is_void(self, points: Floats) -> Mask:
        """Void by more than rounding, so that a bond that grazes the surface survives, as its mirror does."""
        void = ~self.contains(points)
        nudges = np.eye(len(points)) * TOLERANCE * self.spacing / 100
        if void.any():
            nudged = points[:, None, void] + np.hstack([nudges, -nudges])[..., None]
            void[void] = ~self.contains(nudged.reshape(len(points), -1)).reshape(nudged.shape[1:]).any(axis=0)
        return void


class Screened(Sampled):
    """A body with a random field, which is dear to evaluate. Bounds on small cells settle most samples."""

    def __init__(self, formula: Formula, spacing: float) -> None:
        super().__init__(formula, spacing)
        self._tiles: dict[
            tuple[int, ...], np.ndarray
        ] = {}  # for each cell: 1 if solid, −1 if void, or else 0

    def is_void(self, points: Floats) -> Mask:
        cells = np.floor(points * (CELLS / self.spacing)).astype(np.int64)
        tiles = cells // TILE
        first = tiles.min(axis=1, keepdims=True)
        shape = tiles.max(axis=1) - first[:, 0] + 1
        used, numbers = np.unique(np.ravel_multi_index(tuple(tiles - first), shape), return_inverse=True)
        verdicts = self._verdicts(np.unravel_index(used, shape) + first)
        within = np.ravel_multi_index(tuple(cells - TILE * tiles), [TILE] * len(cells))
        verdict = verdicts[numbers, within]
        void = verdict < 0
        if (doubtful := np.flatnonzero(verdict == 0)).size:
            void[doubtful] = super().is_void(points.take(doubtful, axis=1))
        return void

    def _verdicts(self, tiles: np.ndarray) -> np.ndarray:
        """(tiles, cells)"""
        if len(self._tiles) > TILES:
            self._tiles.clear()
        keys = list(map(tuple, tiles.T.tolist()))
        new, within = [key for key in keys if key not in self._tiles], np.indices([TILE] * len(tiles))
        for batch in (new[first : first + 64] for first in range(0, len(new), 64)):
            cells = TILE * np.transpose(batch)[..., None] + within.reshape(len(tiles), 1, -1)
            boxes = [
                Interval(((x - 0.01) * self.spacing / CELLS, (x + 1.01) * self.spacing / CELLS))
                for x in cells
            ]
            bounds = Interval.of(self.formula.evaluate(*boxes)).bounds
            verdicts = np.broadcast_to(
                surely_true(bounds).astype(np.int8) - surely_false(bounds), cells.shape[1:]
            )
            self._tiles.update(zip(batch, verdicts, strict=True))
        return np.array([self._tiles[key] for key in keys])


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
            cut[bond[self.is_void(centre)]] = True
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
