"""A field's Hölder exponent and norm, from differences along the lattice's lines.

The work goes as n log n, and a rank holds a bundle of whole lines at a time.
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pdmpi.core.errors import CaseError, CaseWarning
from pdmpi.core.lattice import CHUNK, Box, Lattice
from pdmpi.core.parallel import abort_on_error, agreed, private
from pdmpi.core.parallel.agreement import Comm
from pdmpi.output.results import Snapshot

from . import distance

_WIDTHS = 2 ** np.arange(6)  # of the windows, in nodes: the exponent is a matter of fine scales
_ROUND_OFF = 1e-13
_AGREEING = 0.2  # the range of the exponents between neighbouring widths

Reader = Callable[[Box], np.ndarray]  # collective; gives (components, [nz,] ny, nx), with nan in voids


class Holder(NamedTuple):
    """|u(x) − u(y)| ≤ seminorm · |x − y|^exponent, and norm = sup |u| + seminorm."""

    exponent: float
    seminorm: float
    norm: float


class Oscillation:
    """Collective. How much a field changes over each distance along each axis."""

    def __init__(self, lattice: Lattice, read: Reader, comm: Comm) -> None:
        self._lattice, counts = lattice, lattice.counts
        lags = np.round(2 ** np.arange(0, np.log2(max(counts)), 0.5))
        self._lags = np.unique([*lags, *(count - 1 for count in counts if count > 1)]).astype(int)
        widths = _WIDTHS[: max(np.count_nonzero(max(counts) >= 8 * _WIDTHS), 2)]
        steps, bends = np.zeros((lattice.dimension, len(self._lags))), np.zeros(len(widths))
        size = 0.0
        for axis, box in _bundles(lattice, comm):
            lines = means = np.moveaxis(read(box), lattice.dimension - axis, 1)
            size = max(size, _largest(lines))
            changes = [_largest(lines[:, lag:] - lines[:, :-lag]) for lag in self._lags]
            steps[axis] = np.maximum(steps[axis], changes)
            for k, width in enumerate(widths):
                bend = means[:, 2 * width :] - 2 * means[:, width:-width] + means[:, : -2 * width]
                bends[k] = max(bends[k], _largest(bend))
                means = (means[:, width:] + means[:, :-width]) / 2
        self.size, self._steps, self._bends = (
            np.max(parts, axis=0) for parts in zip(*comm.allgather((size, steps, bends)), strict=True)
        )

    def exponent(self) -> float:
        """The power of the width at which second differences of running means grow, between 0 and 1.

        Plain differences would mislead twice: a smooth part steepens them, and so does the roughness that
        lies between the nodes. Second differences cancel the first, and means take out the second.
        """
        if len(scales := self._scales()) < 2:
            return 1.0
        return float(np.clip(np.polyfit(scales, np.log2(self._bends[scales]), 1)[0], 0, 1))

    def doubt(self) -> str | None:
        """Why the exponent is unsure, if the scales disagree. In a wave each swings at its own pace."""
        slopes = np.minimum(np.diff(np.log2(self._bends[self._scales()])), 1)
        if len(slopes) < 2 or np.ptp(slopes) < _AGREEING:
            return None
        return (
            f"The Holder exponent, {self.exponent():.2f}, is unsure: from one scale to the next it reads"
            f" {slopes.min():.2f} to {slopes.max():.2f}. Give that of the initial data, if it is known."
        )

    def _scales(self) -> np.ndarray:
        scales = np.flatnonzero(self._bends > _ROUND_OFF * self.size)
        return scales[1:] if len(scales) > 2 else scales  # a window of one node averages nothing

    def holder(self, exponent: float, unit: float = 1.0) -> Holder:
        """With distances in multiples of `unit`. Hölder's inequality joins the axes' seminorms."""
        along = np.max(self._steps / (self._lags * self._lattice.spacing / unit) ** exponent, axis=1)
        seminorm = float(np.linalg.norm(along, 2 / (2 - exponent)))
        return Holder(exponent, seminorm, float(self.size) + seminorm)


def holder_norm(
    snapshot: Snapshot, name: str = "displacement", exponent: float | None = None, comm: Comm = None
) -> Holder:
    """Collective. A field's Hölder norm, in the case's units, by default for an estimated exponent."""
    comm = private(comm)
    with abort_on_error(comm):
        with agreed(comm):
            require_exponent(exponent)
            if name not in snapshot:
                raise CaseError(f"{snapshot.path} has no field {name!r}. Add it to output.fields.")

        def read(box: Box) -> np.ndarray:
            return distance.read(snapshot, name, box) if box.size else np.zeros((1, *box.shape))

        oscillation = Oscillation(distance.lattice_of(snapshot), read, comm)
    if not exponent and (doubt := oscillation.doubt()) and comm.rank == 0:
        warnings.warn(doubt, CaseWarning, 2)
    return oscillation.holder(exponent or oscillation.exponent())


def require_exponent(exponent: float | None) -> None:
    if exponent is not None and not 0 < exponent <= 1:
        raise CaseError(f"--gamma: {exponent:g} is not a Hölder exponent. Give one above 0 and at most 1.")


def _largest(vectors: np.ndarray) -> float:
    return float(np.fmax.reduce(np.einsum("c...,c...->...", vectors, vectors), axis=None, initial=0)) ** 0.5


def _bundles(lattice: Lattice, comm: Comm) -> Iterator[tuple[int, Box]]:
    """This rank's boxes of whole lines along each axis. Empty ones give every rank the same number."""
    for axis, length in enumerate(lattice.counts):
        room = max(min(CHUNK, lattice.box.size // comm.size) // length, 1)  # in lines
        boxes = [lattice.box]
        for other, count in enumerate(lattice.counts):
            if other != axis:
                starts = range(0, count, room)
                boxes = [box.spanning(other, at, min(at + room, count)) for box in boxes for at in starts]
                room = max(room // count, 1)
        boxes += [Box(lattice.box.lower, lattice.box.lower)] * (-len(boxes) % comm.size)
        yield from ((axis, box) for box in islice(boxes, comm.rank, None, comm.size))
