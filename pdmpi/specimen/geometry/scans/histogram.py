"""The values that a scan holds, and the peaks among them."""

from math import prod
from typing import NamedTuple

import numpy as np

from pdmpi.specimen.readers.files import refusal
from pdmpi.specimen.readers.volume import Volume

_SAMPLES = 2**21
_BINS = 256
_FEW = 8  # so many distinct values are each a peak
_TAIL = 2e-4  # the share at each end that may be hot or dead pixels
_RIVAL = 0.2  # of the second peak's voxels: a smaller one is no phase of its own


class Histogram(NamedTuple):
    """Of the voxels that are not hidden: all of them, or a fixed sample with the two extremes."""

    levels: np.ndarray  # distinct and rising
    shares: np.ndarray
    size: int  # of the sample
    hides: bool  # whether any voxel is transparent, or not a number

    def share(self, low: float, high: float) -> float:
        return float(self.shares[(self.levels >= low) & (self.levels < high)].sum())

    def peaks(self) -> list[float]:
        """One for each phase, rising."""
        if len(self.levels) <= _FEW:
            places, shares = self.levels, self.shares
        else:
            places, shares = self._humps()
        return places[shares >= _RIVAL * np.sort(shares)[-2:][0]].tolist()

    def _humps(self) -> tuple[np.ndarray, np.ndarray]:
        """Each top that stands twice as high as the valleys beside it, and the share between those."""
        from scipy.ndimage import gaussian_filter1d
        from scipy.signal import find_peaks

        ends = np.searchsorted(self.shares.cumsum(), [_TAIL, 1 - _TAIL])
        levels, shares = (column[ends[0] : ends[1] + 1] for column in (self.levels, self.shares))
        if len(levels) == 1:
            return levels, shares
        width = np.ptp(levels) / _BINS
        # Wide enough to fill the comb that whole numbers make, but not the gap between two phases.
        blur = np.clip(1.5 * np.median(np.diff(levels)) / width, 3, 16)
        bins = np.rint((levels - levels[0]) / width).astype(int) + (margin := _BINS // 2)
        heights = gaussian_filter1d(np.bincount(bins, shares * self.size, _BINS + 2 * margin), blur)
        heights *= 1 + 1e-9 * np.arange(len(heights))  # of two equal tops, each would count as the highest
        tops, found = find_peaks(heights, prominence=0)
        real = found["prominences"] >= np.maximum(heights[tops] / 2, 2 * np.sqrt(heights[tops] / blur))
        tops = tops[real] if real.any() else heights.argmax()[None]
        valleys = [a + heights[a:b].argmin() for a, b in zip(tops, tops[1:], strict=False)]
        return levels[0] + (tops - margin) * width, np.add.reduceat(heights, [0, *valleys])


def histogram(volume: Volume, of_labels: bool) -> Histogram:
    samples, extremes, hides = [], [], False
    random, share = np.random.RandomState(0), _SAMPLES / prod(volume.shape)  # whose stream never changes
    for layer in volume.layers():
        values = layer.values if of_labels else layer.greys
        if layer.hidden is not None and layer.hidden.any():
            values, hides = values[~layer.hidden], True
        if values.size:
            extremes += [float(values.min()), float(values.max())]
            picked = (
                random.randint(values.size, size=int(share * values.size) + 1) if share < 1 else slice(None)
            )
            samples.append(values.ravel()[picked].copy())
    if not samples or not np.isfinite(extremes).all():
        cause = "holds infinite values" if samples else "is all transparent, or all NaN"
        raise refusal(volume.path, f"{cause}. Give it finite values, with NaN for void alone.")
    levels, counts = np.unique(np.concatenate(samples).astype(float), return_counts=True)
    if min(extremes) < levels[0]:
        levels, counts = np.append(min(extremes), levels), np.append(1, counts)
    if max(extremes) > levels[-1]:
        levels, counts = np.append(levels, max(extremes)), np.append(counts, 1)
    return Histogram(levels, counts / counts.sum(), int(counts.sum()), hides)
