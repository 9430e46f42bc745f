"""The linear peridynamic solid of Silling et al. (2007), an ordinary state-based material."""

from dataclasses import replace

import numpy as np

from pdmpi.core.schema.messages import Mistakes
from pdmpi.materials.brittle import SOFTENING_KEYS, Brittle, BrittleKeys, check_failure
from pdmpi.materials.calibration.griffith import Springs
from pdmpi.materials.keys import free_poisson_ratio
from pdmpi.materials.law import Bond, Law, Model, Moduli, Value
from pdmpi.materials.passes import BondPass, FailurePass, Node, NodePass, Pass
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


def dilatation_passes(law: Law) -> list[Pass]:
    """Give the bonds `inverse_moment` and `dilatation`. Other ordinary state-based laws share these."""
    bulk = law.stencil.weights @ law.stencil.lengths**2

    def moment(bond: Bond, strain: Value) -> Value:
        return bond.weight * bond.length**2

    def normalise(node: Node) -> dict[str, Value]:
        """Dividing by the scaled moment once keeps the energy proportional to a zone's stiffness."""
        inverse = 1 / np.where((node.moment > 0) & law.normalised, node.moment, bulk)
        scaled = 1 / np.where(node.scaled_moment > 0, node.scaled_moment, bulk)
        return {"inverse_moment": inverse, "dilatation_factor": scaled * inverse}

    return [
        BondPass("moment", moment, at_rest=True),
        BondPass("scaled_moment", moment, at_rest=True, scaled=True),
        NodePass(normalise, at_rest=True),
        BondPass("dilatation", law.dilatation, scaled=True),
        NodePass(lambda node: {"dilatation": node.dilatation * node.dilatation_factor}),
        *(_release_passes(law) if law.shares_energy else ()),
    ]


def _release_passes(law: Law) -> list[Pass]:
    """A failing bond releases more or less than its `spent_energy`, and its nodes book the difference."""

    def excess(bond: Bond) -> Value:
        alone = replace(bond, dilatation=(0.0, 0.0))
        return law.energy(alone, law.breaking_strain(alone)) - law.spent_energy(alone)

    def book(node: Node) -> dict[str, Value]:
        """The volumetric energy that went with the lost part of the family's sum."""
        midway = node.dilatation + node.dilatation_factor * node.lost / 2
        return {"released": node.released + law.dilatation_stiffness * midway * node.lost, "lost": 0.0}

    return [
        FailurePass("released", excess),
        FailurePass(
            "lost", lambda bond: law.dilatation(bond, law.breaking_strain(bond)), law.lost_dilatation
        ),
        NodePass(book, where="lost"),
    ]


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
        # A cut's energy is taken with every bond across it at the critical stretch, as is usual.
        depth_integral = stencil.squared_crossing_integral(2) / stencil.integral(2) ** 2
        bond_integral = stencil.crossing_integral(2) / (2 * stencil.integral(2))
        self.calibrate_failure(
            material, self.bond_stiffness * bond_integral + self.dilatation_stiffness * depth_integral
        )

    def passes(self) -> list[Pass]:
        return dilatation_passes(self)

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
