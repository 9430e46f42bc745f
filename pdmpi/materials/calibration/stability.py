"""The explicit time step limit of the unbounded, uncut lattice."""

from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.materials.dual import Dual, slope_of
from pdmpi.materials.law import Bond, Law

_NUDGE = 1e-100


def explicit_limit(law: Law, density: float) -> float:
    """2 / ω_max, from the largest eigenvalue of the dynamic matrix over wave vectors."""
    stencil, d = law.stencil, law.stencil.dimension
    stiffness, coupling = linearise(law, stiffer_side(law))
    coupling[1] /= (stencil.weights @ stencil.lengths**2) ** 2
    if not stiffness.any():
        raise CaseError(
            "material.model: the law's force has no slope at zero strain, so no time step can be found."
        )

    def frequencies_squared(waves: np.ndarray) -> np.ndarray:
        phases = waves @ stencil.offsets
        matrices = np.einsum("wk,abk->wab", 1 - np.cos(phases), stiffness)
        if law.state_based:
            pushes, swells = np.einsum("wk,nak->nwa", np.sin(phases), coupling)
            matrices += pushes[:, :, None] * swells[:, None, :]
        return np.linalg.eigvalsh(matrices)[:, -1] / density

    # The peaks are about π / reach wide: find the best on a grid that resolves them, then close in.
    count = min(4 * stencil.reach, int((2e7 / len(stencil.weights)) ** (1 / d)))
    waves = np.indices([count + 1] * d).reshape(d, -1).T
    waves = waves[np.all(np.diff(waves) >= 0, axis=1)] * np.pi / count
    around = np.indices([3] * d).reshape(d, -1).T - 1
    for halving in range(1, 9):
        waves = waves[frequencies_squared(waves).argmax()] + around * np.pi / count / 2**halving
    return float(2 / np.sqrt(frequencies_squared(waves).max()))


def stiffer_side(law: Law) -> float:
    """For a law with a kink at rest, a strain too small to matter on the side where it is stiffer. Else 0."""
    stretched, squeezed = (np.trace(linearise(law, side)[0]).sum() for side in (_NUDGE, -_NUDGE))
    at_rest = np.trace(linearise(law)[0]).sum()
    if np.isclose(max(stretched, squeezed), at_rest, 1e-9, 0):
        return 0.0
    return _NUDGE if stretched >= squeezed else -_NUDGE


def linearise(law: Law, strain: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Each bond's ∂force/∂η (d, d, bonds), and its ∂force/∂dilatation and ∂dilatation/∂η (2, d, bonds)."""
    stencil, d = law.stencil, law.stencil.dimension
    zero = np.zeros_like(stencil.weights)
    inverse_moment = 1 / (stencil.weights @ stencil.lengths**2)

    def slopes(moved: int) -> list[np.ndarray]:
        values = enumerate([*(strain * stencil.xi), zero])
        duals: list[Any] = [Dual(value, zero + (axis == moved)) for axis, value in values]
        *eta, swell = duals
        bond = Bond(list(stencil.xi), stencil.lengths, stencil.weights, eta)
        bond.inverse_moment, bond.dilatation = (inverse_moment, inverse_moment), (zero, swell)
        own = law.strain(bond)
        return [slope_of(part) + zero for part in (*law.force(bond, own), law.dilatation(bond, own))]

    jacobian = np.array([slopes(moved) for moved in range(d + 1)])
    return jacobian[:d, :d], np.array([jacobian[d, :d], jacobian[:d, d]])
