"""What an engineer would look up about a calibrated material."""

from typing import NamedTuple

import numpy as np

from .law import Bond, Law, Moduli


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


def strength(law: Law) -> float:
    """The uniaxial stress along a lattice axis at which the first bond is damaged, by linear elasticity."""
    stencil, (lame, shear), d = law.stencil, law.moduli, law.stencil.dimension
    across = -lame / (2 * shear * (d * lame + 2 * shear))
    tiny = 1e-9 * shear
    strains = tiny * (across + np.eye(d)[0] / (2 * shear))
    bond = Bond(list(stencil.xi), stencil.lengths, stencil.weights, list(stencil.xi * strains[:, None]))
    return float(tiny / np.asarray(law.severity(bond, law.strain(bond)))[stencil.weights > 0].max())
