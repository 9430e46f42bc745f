"""The nonlocal cohesive (double-well) model of Jha and Lipton."""

import numpy as np

from ..case import Material
from .dual import shortcut
from .law import Bond, Law, Moduli, Value, bond_based_shear_modulus, dot
from .potential import make_potential
from .stencil import UNIT_BALL, Stencil


class Cohesive(Law):
    """Its strain is p = S √(r a / (f∞ unit)), which turns every bond's force into one function of p."""

    def __init__(self, material: Material, stencil: Stencil) -> None:
        super().__init__(material, stencil)
        self.potential = make_potential(material.potential)
        d = stencil.dimension
        self.norm = 1 / (stencil.horizon ** (d + 1) * UNIT_BALL[d])
        moment = self.norm * stencil.integral(1) / d  # M
        shear_per_slope = 2 * moment / (d + 2)
        energy_per_plateau = 2 * UNIT_BALL[d - 1] / UNIT_BALL[d] * moment
        if material.fracture_energy is not None:
            self.slope = bond_based_shear_modulus(material) / shear_per_slope
            self.plateau = material.fracture_energy / energy_per_plateau
        elif material.slope is not None and material.plateau is not None:
            self.slope, self.plateau = material.slope, material.plateau
        else:
            assert self.potential.own
            self.slope, self.plateau = self.potential.own
        self.moduli = Moduli(shear_per_slope * self.slope, shear_per_slope * self.slope)
        self.fracture_energy = energy_per_plateau * self.plateau
        self.fails_in_compression = not self.contact
        if material.irreversible:
            self.breaks_at = material.break_factor

    def _gain(self, bond: Bond) -> Value:
        """p / S"""
        return np.sqrt(bond.length * self.slope / (self.plateau * self.potential.unit))

    def strain(self, bond: Bond) -> Value:
        return dot([xi * self._gain(bond) / bond.length**2 for xi in bond.xi], bond.eta)

    def severity(self, bond: Bond, strain: Value) -> Value:
        return strain * (bond.frailty * np.sqrt(self.potential.unit / self.potential.critical))

    def force(self, bond: Bond, strain: Value) -> list[Value]:
        pull = shortcut(self.potential.pull, strain * bond.frailty) * bond.tenacity
        if self.contact:
            pull = np.where(strain < 0, strain, pull)
        size = 4 * self.norm * self.slope * bond.weight / self._gain(bond)
        return [pull * (size * xi / bond.length) for xi in bond.xi]

    def energy(self, bond: Bond, strain: Value) -> Value:
        share = shortcut(self._share, strain * bond.frailty) * bond.tenacity**2
        if self.contact:
            share = np.where(strain < 0, self.potential.unit * strain * strain, share)
        return share * (self.norm * self.plateau * bond.weight)

    def _share(self, p: Value) -> Value:
        """f / f∞"""
        return self.potential.shape(self.potential.unit * (p * p))
