"""Random fields of position, with mean 1. A point's value depends on nothing but the arguments.

White noise lies on a grid of its own, where a hash of a corner's place gives its value. A Gaussian kernel
smooths it to a standard normal field, whose correlation at a distance r is exp(−r²/length²).
"""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

Field = Callable[..., np.ndarray]  # of x, y[, z]

_PITCH = 0.65  # of the noise's grid, in correlation lengths
_CORNERS = (-2, -1, 0, 1, 2)  # along an axis, that a point feels
_BATCH = 1 << 13
_CURVATURE, _KINK = 20.0, 0.05  # bounds, in correlation lengths; the second derivative has a deviation of √12
_ODD = np.uint64(0x9E3779B97F4A7C15)


def weibull(modulus: float, length: float, seed: float) -> Field:
    from scipy.special import log_ndtr

    if not modulus >= 0.5:
        raise ValueError(f"weibull takes a modulus of at least 0.5 first, not {modulus:g}")
    normal, mean = _normal("weibull", length, seed), math.gamma(1 + 1 / modulus)
    return _rising(lambda value: (-log_ndtr(-value)) ** (1 / modulus) / mean, normal, length)


def gaussian(deviation: float, length: float, seed: float) -> Field:
    if not deviation >= 0:
        raise ValueError(f"gaussian takes a standard deviation first, which cannot be {deviation:g}")
    return _rising(lambda value: 1 + deviation * value, _normal("gaussian", length, seed), length)


RANDOM_FIELDS = {"weibull": weibull, "gaussian": gaussian}


def _rising(function: Callable[[np.ndarray], np.ndarray], normal: Field, length: float) -> Field:
    """A function of the normal field. Given intervals, it gives bounds, from the corners of their boxes."""

    def field(*place: Any) -> Any:
        if not hasattr(place[0], "bounds"):
            return function(normal(*place))
        corners = np.array([normal(*corner) for corner in product(*(along.bounds for along in place))])
        sides = [(along.bounds[1] - along.bounds[0]) / length for along in place]
        bulge = sum(side * (_CURVATURE / 8 * side + _KINK) for side in sides)
        return type(place[0])((function(corners.min(axis=0) - bulge), function(corners.max(axis=0) + bulge)))

    return field


def _normal(name: str, length: float, seed: float) -> Field:
    if not 0 < length < math.inf:
        raise ValueError(f"{name} takes a correlation length above 0 second, not {length:g}")
    if not (0 <= seed < 2**53 and seed == int(seed)):
        raise ValueError(f"{name} takes a seed last, a whole number from 0, not {seed:g}")

    def field(*place: Any) -> np.ndarray:
        points = np.array(np.broadcast_arrays(*place)) / (_PITCH * length)
        flat = points.reshape(len(points), -1)
        parts = np.array_split(flat, flat.shape[1] // _BATCH + 1, axis=1)
        return np.concatenate([_smoothed(part, int(seed)) for part in parts]).reshape(points.shape[1:])

    return field


def _smoothed(points: np.ndarray, seed: int) -> np.ndarray:
    from scipy.special import ndtri

    cells = np.rint(points)
    gaps = (points - cells)[:, None] - np.array(_CORNERS)[:, None]
    weights = np.exp(-2 * (_PITCH * gaps) ** 2) - np.exp(-12.5 * _PITCH**2)  # 0 where a corner drops out
    weights /= np.sqrt(sum(np.square(weights).swapaxes(0, 1)))[:, None]
    cells = cells.astype(np.int64)
    _, first, which = np.unique(_hash(cells, seed), return_index=True, return_inverse=True)
    steps = np.array(list(product(range(len(_CORNERS)), repeat=len(points))))
    corners = cells[:, None, first] + np.take(_CORNERS, steps.T)[..., None]
    noises = ndtri(((_hash(corners, seed) >> np.uint64(12)) + 0.5) / 2**52)
    total = np.zeros(points.shape[1])
    for corner, noise in zip(steps.tolist(), noises, strict=True):
        term = noise.take(which)
        for along, step in zip(weights, corner, strict=True):
            term *= along[step]
        total += term
    return total


def _hash(corners: np.ndarray, seed: int) -> np.ndarray:
    """With the mixing constants of SplitMix64."""
    bits = np.zeros(corners.shape[1:], np.uint64)
    for word in (np.uint64(seed), *corners.astype(np.uint64)):
        bits = (bits ^ word) + _ODD
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits
