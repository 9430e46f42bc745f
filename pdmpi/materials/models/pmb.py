"""The prototype microelastic brittle material of Silling and Askari (2005)."""

import numpy as np
from pydantic import Field

from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.values import Positive
from pdmpi.materials.brittle import SOFTENING_KEYS, Brittle, BrittleKeys, check_failure
from pdmpi.materials.calibration.griffith import Springs
from pdmpi.materials.keys import bond_based_poisson_ratio, one_of
from pdmpi.materials.law import Bond, Model, Moduli, Value, bond_based_shear_modulus
from pdmpi.materials.stencil import Stencil
from pdmpi.materials.stretch import along, shrinkage, stretch


class Keys(BrittleKeys):
    micromodulus: Positive | None = Field(
        default=None, description="`pmb`: the bond constant, in place of E."
    )


def check(material: Keys) -> Mistakes:
    yield from one_of(material, "youngs_modulus", "micromodulus")
    yield from check_failure(material)
    yield from bond_based_poisson_ratio(material)


class PMB(Brittle):
    cut_moment = 2

    def __init__(self, material: Keys, stencil: Stencil) -> None:
        super().__init__(material, stencil)
        d = stencil.dimension
        shear_per_micromodulus = stencil.integral(1) / (2 * d * (d + 2))
        self.micromodulus = (
            material.micromodulus or bond_based_shear_modulus(material) / shear_per_micromodulus
        )
        shear = shear_per_micromodulus * self.micromodulus
        self.moduli = Moduli(shear, shear)
        self.calibrate_failure(material, self.micromodulus / 4 * stencil.crossing_integral(1))

    def springs(self) -> Springs:
        stiffness = self.micromodulus / 2 * self.stencil.weights * self.stencil.lengths
        return Springs(stiffness, np.zeros_like(stiffness), 0.0)

    def force(self, bond: Bond, strain: Value) -> list[Value]:
        return along(bond, shrinkage(strain) * (self.micromodulus * bond.weight / bond.length))

    def energy(self, bond: Bond, strain: Value) -> Value:
        return np.square(stretch(strain)) * (self.micromodulus / 4 * bond.weight * bond.length)


MODEL = Model("pmb", PMB, Keys, check, {"influence": "constant", "irreversible": True}, SOFTENING_KEYS)
