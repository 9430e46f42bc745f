"""The family of a node: integer offsets and their quadrature weights, the same for every node."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdmpi.core.errors import CaseError

from .quadrature import cell_integral, gauss

UNIT_BALL = {1: 2.0, 2: np.pi, 3: 4 * np.pi / 3}
INFLUENCES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda s: 1 - s,
    "constant": np.ones_like,
    "gaussian": lambda s: np.exp(-s * s / 0.2),
    "inverse": lambda s: 1 / s,
}
_ON_THE_HORIZON = 1e-9  # relative; keeps the family symmetric when the horizon is a whole number of cells


@dataclass(frozen=True, eq=False)
class Stencil:
    offsets: np.ndarray  # (d, bonds) integers, rows x, y[, z]
    weights: np.ndarray  # (bonds,) volume times influence
    spacing: float
    horizon: float
    influence: Callable[[np.ndarray], np.ndarray]

    @property
    def dimension(self) -> int:
        return len(self.offsets)

    @cached_property
    def reach(self) -> int:
        """The thickness of a ghost layer, in nodes."""
        return int(self.offsets.max())

    @cached_property
    def xi(self) -> np.ndarray:
        return self.offsets * self.spacing

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.sqrt((self.offsets**2).sum(axis=0)) * self.spacing

    @cached_property
    def longest(self) -> float:
        """Of the bonds that have weight."""
        return float(self.lengths[self.weights > 0].max())

    def integral(self, power: float) -> float:
        """∫ J r^power dV over the horizon, for power ≥ 1 − d."""
        d = self.dimension
        root, weights = gauss(0, 1, 48)  # s = root² makes half-integer powers smooth
        radial = weights @ (2 * root ** (2 * (power + d) - 1) * self.influence(root**2))
        return float(d * UNIT_BALL[d] * self.horizon ** (power + d) * radial)

    def crossing_integral(self, power: float) -> float:
        """The sum of J r^power over the bonds that cross unit area of a plane, counted from both ends."""
        return self.mean_cosine * self.integral(power + 1)

    @property
    def mean_cosine(self) -> float:
        """The mean of |e·n| over directions."""
        return 2 / np.pi if self.dimension == 2 else 1 / 2

    def squared_crossing_integral(self, power: float) -> float:
        """∫ c(z)² dz, where c(z) = ∫ J r^power dV over the part of the horizon beyond a plane z away."""
        d = self.dimension
        depth, depth_weights = gauss(0, 1, 48)
        root, weights = gauss(0, 1, 48)
        s = depth[:, None] + (1 - depth[:, None]) * root**2
        cosine = depth[:, None] / s
        angle = 2 * np.arccos(cosine) if d == 2 else 2 * np.pi * (1 - cosine)
        cap = (1 - depth) * ((angle * s ** (power + d - 1) * self.influence(s)) @ (2 * root * weights))
        return float(depth_weights @ cap**2) * self.horizon ** (2 * (power + d) + 1)


def make_stencil(
    d: int, spacing: float, horizon: float, quadrature: str, influence: str, moment: int = 1
) -> Stencil:
    """`matched` weights make Σ weight·r^moment e⊗e⊗e⊗e equal its integral."""
    ratio, function = horizon / spacing, INFLUENCES[influence]
    reach = int(ratio + 1)
    offsets = np.indices([2 * reach + 1] * d).reshape(d, -1)[::-1] - reach
    offsets = offsets[:, offsets.any(axis=0)]
    if quadrature == "partial-volume":
        nearest = np.maximum(abs(offsets) - 0.5, 0)
        offsets = offsets[:, (nearest**2).sum(axis=0) < ratio**2 * (1 - _ON_THE_HORIZON)]
        # One integral for each set of mirror images, so that their weights are equal to the bit.
        cells, which = np.unique(np.sort(abs(offsets), axis=0), axis=1, return_inverse=True)
        weights = np.array([cell_integral(cell, ratio, function) for cell in cells.T])[which.ravel()]
    else:
        offsets = offsets[:, (offsets**2).sum(axis=0) <= ratio**2 * (1 + _ON_THE_HORIZON)]
        s = np.sqrt((offsets**2).sum(axis=0)) / ratio
        weights = function(np.where(s < 1 - _ON_THE_HORIZON, s, 1.0))
    stencil = Stencil(offsets, weights * spacing**d, spacing, horizon, function)
    if not np.any(stencil.weights[np.count_nonzero(offsets, axis=0) > 1] > 0):
        raise CaseError(
            f"domain.horizon: at {ratio:.3g} spacings no diagonal bond has any weight, so nothing resists"
            f" shear. Make it {3 * spacing:g}, three spacings."
        )
    return _matched(stencil, moment) if quadrature == "matched" else stencil


def _matched(stencil: Stencil, moment: int) -> Stencil:
    """Scale the weights by α + β Σ e⁴ so that the xxxx and xxyy moments are exact; the rest follow."""
    d, squares = stencil.dimension, stencil.offsets**2
    basis = np.array([np.ones(squares.shape[1]), (squares**2).sum(axis=0) / squares.sum(axis=0) ** 2])
    x, y = squares[:2] / squares.sum(axis=0)
    moments = np.array([x * x, x * y]) * stencil.weights * stencil.lengths**moment / stencil.integral(moment)
    factors = np.linalg.solve(moments @ basis.T, np.array([3, 1]) / (d * (d + 2)))
    weights = stencil.weights * (factors[0] + factors[1] * basis[1])
    if weights.min() < 0:
        raise CaseError(
            "domain.horizon: it is too short for positive `matched` weights with this influence function."
            f" Make it {3 * stencil.spacing:g}, three spacings."
        )
    return Stencil(stencil.offsets, weights, stencil.spacing, stencil.horizon, stencil.influence)
