"""What an engineer would look up about a calibrated material."""

from typing import NamedTuple

import numpy as np

from pdmpi.materials.family import Family
from pdmpi.materials.law import Law, Moduli

from .uniaxial import UniaxialTest

_TINY = 1e-12  # a strain at which any law is linear


class WaveSpeeds(NamedTuple):
    pressure: float
    shear: float
    rayleigh: float


def wave_speeds(moduli: Moduli, density: float) -> WaveSpeeds:
    """Of waves much longer than the horizon."""
    pressure, shear = (moduli.lame + 2 * moduli.shear) / density, moduli.shear / density
    roots = np.roots([1, -8, 24 - 16 * shear / pressure, 16 * (shear / pressure - 1)])  # Rayleigh's cubic
    rayleigh = min(root.real for root in roots if abs(root.imag) < 1e-9 and root.real > 0)
    return WaveSpeeds(pressure**0.5, shear**0.5, float(rayleigh * shear) ** 0.5)


def poisson_ratio(moduli: Moduli, plane: str | None) -> float:
    return moduli.youngs_modulus(plane) / (2 * moduli.shear) - 1


class Strength(NamedTuple):
    """Of the bulk, under uniaxial stress. Both are infinite for a law that never fails."""

    first_damage: float
    peak: float


def strength(law: Law) -> Strength:
    """Along a lattice axis."""
    test = UniaxialTest(law)
    if not np.isfinite(onset := test.first_damage()):
        return Strength(np.inf, np.inf)
    first = test.stress(onset * (1 - 1e-9))
    # Once a bond has snapped, a specimen is no longer uniform.
    return Strength(first, first if law.breaks_at <= 1 else max(first, test.peak(onset)))


def critical_opening(law: Law) -> float:
    """The displacement between nearest neighbours that damages their bond."""
    h, d = law.stencil.spacing, law.stencil.dimension
    bond = Family(law).deformed(list(_TINY * law.stencil.xi))
    nearest = np.flatnonzero((np.eye(d)[0] == law.stencil.offsets.T).all(axis=1))
    failure_index = np.max(
        np.broadcast_to(law.failure_index(bond, law.strain(bond)), law.stencil.weights.shape)[nearest]
    )
    return float(_TINY * h / failure_index) if failure_index > 0 else np.inf


def takes_rotations(law: Law) -> bool:
    """Whether a large rigid turn leaves its bonds unstrained."""
    stencil = law.stencil
    x, y, *rest = stencil.xi
    turned, stretched = (
        np.max(np.abs(law.strain(Family(law).deformed(list(eta)))))
        for eta in ([-y - x, x - y, *(0 * z for z in rest)], 1e-6 * stencil.xi)
    )
    return bool(turned < stretched)
