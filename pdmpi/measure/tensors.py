"""Small matrices, one for each node."""

import numpy as np


def matrices(sums: np.ndarray, d: int) -> np.ndarray:
    """From a kernel's (count·d·d, nodes...) to (count, nodes..., d, d)."""
    return np.moveaxis(sums.reshape(-1, d, d, *sums.shape[1:]), (1, 2), (-2, -1))


def in_space(tensor: np.ndarray, zz_per_trace: float) -> np.ndarray:
    """3×3. A 2D tensor gets this zz component."""
    d, full = tensor.shape[-1], np.zeros((*tensor.shape[:-2], 3, 3))
    full[..., :d, :d] = tensor
    if zz_per_trace:
        full[..., 2, 2] = zz_per_trace * (tensor[..., 0, 0] + tensor[..., 1, 1])
    return full


def symmetric_quotient(numerator: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The symmetric part of numerator · shape⁻¹, and zero along any direction in which no bond lies."""
    trace = np.trace(shape, axis1=-2, axis2=-1)[..., None, None]
    regular = shape + np.where(trace > 0, 1e-14 * trace, 1) * np.eye(shape.shape[-1])
    quotient = np.linalg.solve(regular, numerator.swapaxes(-1, -2))
    return (quotient + quotient.swapaxes(-1, -2)) / 2
