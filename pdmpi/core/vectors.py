"""Products of vectors (d, ...) whose bits do not depend on the ranks."""

from typing import Any

import numpy as np


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Component by component, since a matrix product may round a point by its place in the array."""
    return np.asarray(sum(x * y for x, y in zip(a, b, strict=True)))


def stretched(strain: np.ndarray, vectors: Any) -> np.ndarray:
    """How far a strain (d, d) moves the ends of vectors (d, ...)."""
    return np.array([dot(row, vectors) for row in strain])
