"""Gauss rules for the influence function."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise, product

import numpy as np

_legendre = cache(np.polynomial.legendre.leggauss)


def gauss(lower: float, upper: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights on an interval."""
    points, weights = _legendre(count)
    return lower + (upper - lower) * (points + 1) / 2, weights * (upper - lower) / 2


def cell_integral(cell: np.ndarray, radius: float, influence: Callable[[np.ndarray], np.ndarray]) -> float:
    """∫ J(r / radius) over the part of the unit cell at `cell` (≥ 0, in cells) within the radius."""
    sides = [(max(centre - 0.5, 0), centre + 0.5) for centre in cell]

    def integrate(used: float, sides: list[tuple[float, float]]) -> float:
        """Over the remaining sides, when the earlier coordinates' squares add up to `used`."""
        (lower, upper), *rest = sides
        # The integrand has a kink wherever the sphere passes a corner of the remaining sides.
        room = [radius**2 - used - sum(c * c for c in corner) for corner in product(*rest)]
        kinks = np.clip(np.sqrt(np.maximum(room, 0)), lower, upper)
        total = 0.0
        for start, end in pairwise(np.unique([lower, *kinks])):
            root, weights = gauss(0, 1, 16)  # x = end − root² smooths the square root at a kink
            squares = used + (end - (end - start) * root**2) ** 2
            inner = [integrate(s, rest) for s in squares] if rest else influence(np.sqrt(squares) / radius)
            total += (2 * (end - start) * root * weights) @ inner
        return total

    return integrate(0.0, sides) * 2 ** np.count_nonzero(cell == 0)
