"""The linear peridynamic solid of Silling et al. (2007), an ordinary state-based material."""

import numpy as np

from pdmpi.core.schema.messages import Mistakes
from pdmpi.materials.brittle import SOFTENING_KEYS, Brittle, BrittleKeys, check_failure
from pdmpi.materials.calibration.griffith import Springs
from pdmpi.materials.keys import free_poisson_ratio
from pdmpi.materials.law import Bond, Model, Moduli, Value
from pdmpi.materials.stencil import Stencil
from pdmpi.materials.stretch import along, shrinkage, stretch


class Keys(BrittleKeys):
    pass


def check(material: Keys) -> Mistakes:
    for key in ("youngs_modulus", "poisson_ratio"):
        if not material.given(key):
            yield key, "is missing; lps needs youngs_modulus and poisson_ratio"
    yield from check_failure(material)
    yield from free_poisson_ratio(material)


class LPS(Brittle):
    """W = ½ (λ − μ) θ² + ½ d (d + 2) μ Σ w e² / m, with e = r s, θ = d Σ w r e / m and m = Σ w r²."""

    moment, cut_moment = 2, 3
    state_based = True
    dilatation_stiffness: float

    def __init__(self, material: Keys, stencil: Stencil) -> None:
        super().__init__(material, stencil)
        d, young, poisson = stencil.dimension, material.youngs_modulus, material.poisson_ratio
        assert young is not None and poisson is not None
        lame, shear = self.moduli = Moduli.of(young, poisson, material.plane)
        self.dilatation_stiffness = (lame - shear) * d**2
        self.bond_stiffness = d * (d + 2) * shear
        # A cut is priced with every bond across it at the critical stretch, as is usual.
        depth_integral = stencil.squared_crossing_integral(2) / stencil.integral(2) ** 2
        bond_integral = stencil.crossing_integral(2) / (2 * stencil.integral(2))
        self.calibrate_failure(
            material, self.bond_stiffness * bond_integral + self.dilatation_stiffness * depth_integral
        )

    def springs(self) -> Springs:
        moments = self.stencil.weights * self.stencil.lengths**2
        share = moments / moments.sum()
        return Springs(self.bond_stiffness * share, share, self.dilatation_stiffness)

    def dilatation(self, bond: Bond, strain: Value) -> Value:
        return np.where(bond.intact, stretch(strain) * (bond.weight * bond.length**2), 0.0)

    def force(self, bond: Bond, strain: Value) -> list[Value]:
        volume = np.where(bond.intact, sum(bond.dilatation) * (self.dilatation_stiffness * bond.weight), 0.0)
        stiffness = sum(bond.inverse_moment) * (self.bond_stiffness * bond.weight)
        return along(bond, volume + shrinkage(strain) * (stiffness - volume))

    def energy(self, bond: Bond, strain: Value) -> Value:
        volume = self.dilatation_stiffness * bond.dilatation[0] * self.dilatation(bond, strain)
        extension = np.square(stretch(strain)) * bond.inverse_moment[0] * (bond.weight * bond.length**2)
        return 0.5 * (volume + self.bond_stiffness * extension)

    def spent_energy(self, bond: Bond) -> Value:
        """The bond's share of the fracture energy: what it really released differs, and is booked by node."""
        share = bond.weight * bond.length**2 / self.stencil.crossing_integral(2)
        return self.fracture_energy * share * bond.critical_ratio**2


MODEL = Model("lps", LPS, Keys, check, {"irreversible": True}, SOFTENING_KEYS)
