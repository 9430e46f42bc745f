"""Which of a scan's values are material."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.specimen.geometry.protocols import Mask
from pdmpi.specimen.readers.files import refusal
from pdmpi.specimen.readers.volume import Layer, Volume

from .histogram import Histogram, histogram

_MOST_PHASES = 32  # an array with more values than this may be a grey one
_NEAR = 0.04  # of the range, on each side of a threshold
_CROWDED = 0.1  # the share of the rarer phase that may lie so near it
_STRAY = 1e-3  # the share of hot pixels


class Rule(NamedTuple):
    """Material is `below` or `from` a threshold, `zero`, `not zero` or `all`; but never hidden."""

    test: str
    threshold: float = 0.0
    reason: str = ""
    doubt: str = ""

    def solid(self, layer: Layer) -> Mask:
        if self.test in ("below", "from"):
            # As an array of doubles, so that NumPy does not round it to the layer's type.
            solid = (layer.greys < np.full((1, 1), self.threshold)) == (self.test == "below")
        else:
            solid = ((layer.values == 0) == (self.test == "zero")) | (self.test == "all")
        return solid if layer.hidden is None else solid & ~layer.hidden

    def __str__(self) -> str:
        what = {
            "below": f"values below the threshold {self.threshold:.6g} are",
            "from": f"values from the threshold {self.threshold:.6g} up are",
            "all": "every value is",
        }.get(self.test, f"what is {self.test} is")
        return f"{what} material" + f" ({self.reason})" * bool(self.reason)


def choose_rule(volume: Volume, threshold: float | None, invert: bool, labels: Collection[int]) -> Rule:
    side = "from" if invert != volume.zero_is_white else "below"
    if threshold is not None:
        return Rule(side, threshold, "as given")
    if not volume.is_picture:
        return _of_an_array(volume, invert, labels)
    if labels and (rule := _of_labels(volume, histogram(volume, of_labels=True), invert, labels)):
        return rule
    found = histogram(volume, of_labels=False)
    half = volume.white and (volume.white + 1) / 2
    if half and found.levels[0] < half <= found.levels[-1]:
        return _in_full_range(volume, found, half, side)
    cut_out = found.hides and (volume.white == 255 or len(found.peaks()) == 1)
    if cut_out and not invert:
        return Rule("all", reason="transparent pixels and NaN are void")
    if half and (len(found.levels) == 1 or cut_out):
        return Rule(side, half, "half of the range")
    return _between_peaks(volume, found, side)


def _in_full_range(volume: Volume, found: Histogram, half: float, side: str) -> Rule:
    """Half of the range, as ever, unless that plainly cuts through a peak or parts off hot pixels alone."""
    rarer = min(found.share(0, half), found.share(half, np.inf))
    crowded = found.share(half * (1 - 2 * _NEAR), half * (1 + 2 * _NEAR)) > _CROWDED * rarer
    dark = found.levels < half
    if half > 128 and rarer > _STRAY and found.levels[dark][-1] < half / 4:
        # Twelve bits in sixteen, with a white scale bar or with values that wrapped round.
        own = Histogram(found.levels[dark], found.shares[dark] / found.shares[dark].sum(), found.size, False)
        if len(own.peaks()) > 1:
            raise _ambiguous(volume, f"but for some far brighter ones, {_described(own)}")
    if len(found.levels) == 2 or not crowded and rarer > _STRAY:
        return Rule(side, half, "half of the range")
    peaks = found.peaks()
    if len(peaks) == 2:
        middle = sum(peaks) / 2
        moved = found.share(min(half, middle), max(half, middle))
        if moved <= _CROWDED * rarer or not crowded and half <= 128:
            return Rule(side, half, "half of the range")
        return _between_peaks(volume, found, side)
    if not crowded and half <= 128:  # a drawing with a small hole
        return Rule(side, half, "half of the range")
    doubt = (
        f"the threshold {half:g}, half of the range, is in doubt: {_described(found)}. Set"
        " domain.body.threshold, and see the body with pdmpi look."
    )
    return Rule(side, half, "half of the range", doubt)


def _between_peaks(volume: Volume, found: Histogram, side: str) -> Rule:
    if len(peaks := found.peaks()) != 2:
        raise _ambiguous(volume, _described(found))
    threshold = float(f"{sum(peaks) / 2:.6g}")  # so that the printed one gives the same body
    threshold = threshold if peaks[0] < threshold < peaks[1] else sum(peaks) / 2
    is_air = side == "below" and -1100 < peaks[0] < -900
    doubt = "the dark side is material, but in Hounsfield units it is air. Set invert = true, or `threshold`."
    return Rule(
        side, threshold, f"midway between the peaks at {peaks[0]:.4g} and {peaks[1]:.4g}", doubt * is_air
    )


def _of_labels(volume: Volume, found: Histogram, invert: bool, labels: Collection[int]) -> Rule | None:
    """For small whole numbers, which no one meant to be seen as greys."""
    levels = found.levels
    if (levels % 1).any() or levels[0] < 0 or levels[-1] >= (volume.white or 2**31) / 2 > 1:
        return None
    if 0 not in labels and (invert or levels[0] == 0 and len(levels) > 2):
        doubt = (
            "label 0 is taken for void. If it is material, give it a [[zone]] too; if not, set invert = true."
        )
        return Rule("not zero", reason="they are labels", doubt="" if invert else doubt)
    return Rule("all", reason="they are labels")


def _of_an_array(volume: Volume, invert: bool, labels: Collection[int]) -> Rule:
    usual = Rule("zero" if invert else "not zero")
    if labels:
        return Rule("all", reason="0 is a label too") if 0 in labels and not invert else usual
    found = histogram(volume, of_labels=True)
    levels, has_void = found.levels, found.hides or 0 in found.levels
    if len(levels) == 1 or len(levels) <= _MOST_PHASES and has_void:
        return usual
    numbered = not (levels % 1).any() and levels[0] >= 0 and levels[-1] <= min(_MOST_PHASES, 2 * len(levels))
    peaks = found.peaks()
    masked = found.share(0, np.nextafter(0, 1)) > _STRAY
    if len(peaks) == 2 and not numbered and not masked:
        rule = _between_peaks(volume, found, "from" if invert else "below")
        doubt = f"the values are greys, so {rule}. Set `threshold`, and change `invert` for the other side."
        return rule._replace(doubt=doubt)
    # Zeros among many values may be pores among grains, or a mask round greys. In .npy they were ever void.
    if not numbered and (not has_void or len(peaks) > 1 and volume.path.suffix.lower() != ".npy"):
        raise _ambiguous(volume, _described(found))
    doubt = f"{usual}, but {_described(found)}. If these are greys, set domain.body.threshold."
    return usual._replace(doubt=doubt)


def _described(found: Histogram) -> str:
    peaks = found.peaks()
    listed = ", ".join(f"{peak:.4g}" for peak in peaks[:8]) + ", ..." * (len(peaks) > 8)
    tops = f"{len(peaks)} peaks, at {listed}" if len(peaks) > 1 else "no second peak"
    return f"its values run from {found.levels[0]:.6g} to {found.levels[-1]:.6g}, with {tops}"


def _ambiguous(volume: Volume, cause: str) -> CaseError:
    return refusal(
        volume.path,
        f"leaves in doubt what is material: {cause}. Set domain.body.threshold; what is darker is material,"
        " unless invert = true.",
    )
