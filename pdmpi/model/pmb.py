"""The prototype microelastic brittle material of Silling and Askari (2005)."""

import numpy as np

from ..case import Material
from .dual import shortcut
from .law import Bond, Law, Moduli, Value, bond_based_shear_modulus, dot
from .stencil import Stencil


class Stretching(Law):
    """The finite-deformation laws: their strain is the stretch s, and a bond breaks past a critical one."""

    breaks_at = 1.0
    critical_stretch: float

    def calibrate_failure(self, material: Material, energy_per_stretch_squared: float) -> None:
        if material.critical_stretch is not None:
            self.critical_stretch = material.critical_stretch
        else:
            assert material.fracture_energy is not None
            self.critical_stretch = np.sqrt(material.fracture_energy / energy_per_stretch_squared)
        self.fracture_energy = energy_per_stretch_squared * self.critical_stretch**2

    def strain(self, bond: Bond) -> Value:
        # |ξ + η|² − |ξ|² in this form keeps its digits when η is small.
        growth = dot([2 * xi + eta for xi, eta in zip(bond.xi, bond.eta, strict=True)], bond.eta)
        return shortcut(_stretch, growth * (1 / bond.length**2))

    def severity(self, bond: Bond, strain: Value) -> Value:
        return strain * (bond.frailty / self.critical_stretch)

    def along(self, bond: Bond, strain: Value, tension: Value) -> list[Value]:
        """The vector of size tension·length that points along the deformed bond."""
        size = tension * shortcut(_shrinkage, strain)
        return [size * (xi + eta) for xi, eta in zip(bond.xi, bond.eta, strict=True)]


def _stretch(growth: Value) -> Value:
    return growth / (1 + np.sqrt(1 + growth))


def _shrinkage(stretch: Value) -> Value:
    return 1 / (1 + stretch)


class PMB(Stretching):
    def __init__(self, material: Material, stencil: Stencil) -> None:
        super().__init__(material, stencil)
        d = stencil.dimension
        shear_per_micromodulus = stencil.integral(1) / (2 * d * (d + 2))
        self.micromodulus = (
            material.micromodulus or bond_based_shear_modulus(material) / shear_per_micromodulus
        )
        shear = shear_per_micromodulus * self.micromodulus
        self.moduli = Moduli(shear, shear)
        self.calibrate_failure(material, self.micromodulus / 4 * stencil.crossing_integral(1))

    def force(self, bond: Bond, strain: Value) -> list[Value]:
        return self.along(bond, strain, strain * (self.micromodulus * bond.weight / bond.length))

    def energy(self, bond: Bond, strain: Value) -> Value:
        return strain * strain * (self.micromodulus / 4 * bond.weight * bond.length)
