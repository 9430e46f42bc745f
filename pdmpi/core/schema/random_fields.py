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
_BATCH = 1 << 15
_ODD = np.uint64(0x9E3779B97F4A7C15)


def weibull(modulus: float, length: float, seed: float) -> Field:
    from scipy.special import log_ndtr

    if not modulus >= 0.5:
        raise ValueError(f"weibull takes a modulus of at least 0.5 first, not {modulus:g}")
    normal, mean = _normal("weibull", length, seed), math.gamma(1 + 1 / modulus)
    return lambda *place: (-log_ndtr(-normal(*place))) ** (1 / modulus) / mean


def gaussian(deviation: float, length: float, seed: float) -> Field:
    if not deviation >= 0:
        raise ValueError(f"gaussian takes a standard deviation first, which cannot be {deviation:g}")
    normal = _normal("gaussian", length, seed)
    return lambda *place: 1 + deviation * normal(*place)


RANDOM_FIELDS = {"weibull": weibull, "gaussian": gaussian}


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
    total = np.zeros(points.shape[1])
    for corner in product(range(len(_CORNERS)), repeat=len(points)):
        bits = _hash(cells[:, first] + np.take(_CORNERS, corner)[:, None], seed) >> np.uint64(12)
        noise = ndtri((bits + 0.5) / 2**52).take(which)
        total += math.prod((along[step] for along, step in zip(weights, corner, strict=True)), start=noise)
    return total


def _hash(corners: np.ndarray, seed: int) -> np.ndarray:
    """With the mixing constants of SplitMix64."""
    bits = np.zeros(corners.shape[1], np.uint64)
    for word in (np.uint64(seed), *corners.astype(np.uint64)):
        bits = (bits ^ word) + _ODD
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits
