"""Small matrices, one for each node, and the measures of deformation among them."""

import numpy as np

from pdmpi.compute.response import Response
from pdmpi.core.lattice import Box
from pdmpi.materials.law import Value
from pdmpi.output.sampler import Sampler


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


def symmetric(tensor: np.ndarray) -> np.ndarray:
    return (tensor + tensor.swapaxes(-1, -2)) / 2


def green_strain(fit: np.ndarray) -> np.ndarray:
    """½ (FᵀF − I), which no rigid turn changes, from what `gradient` gives."""
    slopes, spanned = fit
    return symmetric(spanned @ slopes) + slopes.swapaxes(-1, -2) @ slopes / 2


def gradient(at: Sampler, box: Box) -> np.ndarray:
    """∇u as it best fits a node's undamaged bonds, and the projection on the directions that those span.

    Both are zero along a direction in which no bond lies.
    """
    d = at.dimension
    sums = matrices(at.sums(_least_squares, 2 * d * d, box), d)
    moments, directions = np.linalg.eigh(sums[1])
    inverses = np.divide(1, moments, out=np.zeros(moments.shape), where=moments > 1e-9 * moments[..., -1:])
    return sums @ (directions * inverses[..., None, :]) @ directions.swapaxes(-1, -2)


def _least_squares(bonds: Response) -> list[Value]:
    """Σ weight η ⊗ ξ, then Σ weight ξ ⊗ ξ."""
    bond = bonds.bond
    sound = np.where(bond.intact & ~bonds.damaged(), bond.weight, 0.0)
    return [sound * a * b for left in (bond.eta, bond.xi) for a in left for b in bond.xi]
