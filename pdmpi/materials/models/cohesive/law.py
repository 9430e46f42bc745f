"""The nonlocal cohesive (double-well) model of Jha and Lipton."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, WithJsonSchema

from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.values import CHOICE, Function, Positive, or_function
from pdmpi.materials.dual import derivative, shortcut
from pdmpi.materials.keys import MaterialKeys, free_poisson_ratio, is_state_based
from pdmpi.materials.law import Bond, Law, Model, Moduli, Value, bond_based_shear_modulus, dot
from pdmpi.materials.stencil import UNIT_BALL, Stencil

from .potential import make_potential

_Names = Annotated[Literal["exponential", "rational", "spline"], CHOICE]
PotentialChoice = Annotated[
    _Names | Function, or_function(_Names), WithJsonSchema(TypeAdapter(_Names).json_schema())
]


class Keys(MaterialKeys):
    slope: Positive | None = Field(
        default=None,
        description="`cohesive`: the potential's slope at zero. With `plateau`, replaces E and G_c.",
    )
    plateau: Positive | None = Field(
        default=None, description="`cohesive`: the potential's limit at infinity."
    )
    potential: PotentialChoice = Field(
        default="exponential",
        description="`cohesive`: the potential's form. Python may also give a function f(q).",
    )


def check(material: Keys) -> Mistakes:
    pairs, given = [("youngs_modulus", "fracture_energy"), ("slope", "plateau")], material.given
    begun = [pair for pair in pairs if given(*pair)]
    mend = "give youngs_modulus and fracture_energy, or else slope and plateau"
    if len(begun) == 2:
        yield given(*pairs[1])[0], f"cannot stand beside {given(*pairs[0])[0]}; {mend}"
    elif begun or not callable(material.potential):
        yield from ((key, f"is missing; {mend}") for key in (begun or pairs)[0] if not given(key))
    if material.influence == "inverse":
        yield "influence", "the cohesive model needs a bounded one; use linear, constant or gaussian"
    yield from free_poisson_ratio(material)


class Cohesive(Law):
    """Its strain is p = S √(r a / (f∞ unit)), which turns every bond's force into one function of p."""

    def __init__(self, material: Keys, stencil: Stencil) -> None:
        super().__init__(material, stencil)
        self.potential = make_potential(material.potential)
        d = stencil.dimension
        self.norm = 1 / (stencil.horizon ** (d + 1) * UNIT_BALL[d])
        moment = self.norm * stencil.integral(1) / d  # M
        shear_per_slope = 2 * moment / (d + 2)
        energy_per_plateau = 2 * UNIT_BALL[d - 1] / UNIT_BALL[d] * moment
        if material.fracture_energy is not None:
            self.slope = self._shear_modulus(material) / shear_per_slope
            self.plateau = material.fracture_energy / energy_per_plateau
        elif material.slope is not None and material.plateau is not None:
            self.slope, self.plateau = material.slope, material.plateau
        else:
            assert self.potential.own
            self.slope, self.plateau = self.potential.own
        self.moduli = Moduli(shear_per_slope * self.slope, shear_per_slope * self.slope)
        self.fracture_energy = energy_per_plateau * self.plateau
        self.fails_in_compression = material.compression == "soften"

    def _shear_modulus(self, material: Any) -> float:
        return bond_based_shear_modulus(material)

    def _gain(self, bond: Bond) -> Value:
        """p / S"""
        return np.sqrt(bond.length * self.slope / (self.plateau * self.potential.unit))

    def strain(self, bond: Bond) -> Value:
        return dot([xi * self._gain(bond) / bond.length**2 for xi in bond.xi], bond.eta)

    def failure_index(self, bond: Bond, strain: Value) -> Value:
        return strain * (bond.inverse_critical_ratio * np.sqrt(self.potential.unit / self.potential.critical))

    def force(self, bond: Bond, strain: Value) -> list[Value]:
        pull = shortcut(self.potential.pull, strain * bond.inverse_critical_ratio) * bond.critical_ratio
        if not self.fails_in_compression:
            pull = np.where(strain < 0, strain, pull)
        size = 4 * self.norm * self.slope * bond.weight / self._gain(bond)
        return [pull * (size * xi / bond.length) for xi in bond.xi]

    def energy(self, bond: Bond, strain: Value) -> Value:
        share = shortcut(self._share, strain * bond.inverse_critical_ratio) * bond.critical_ratio**2
        if not self.fails_in_compression:
            share = np.where(strain < 0, self.potential.unit * strain * strain, share)
        return share * (self.norm * self.plateau * bond.weight)

    def _share(self, p: Value) -> Value:
        """f / f∞"""
        return self.potential.shape(self.potential.unit * (p * p))


class StateBased(Cohesive):
    """A free Poisson's ratio adds ½ (λ − μ) θ², a potential of the dilatation (Lipton, Said and Jha).

    Here a bond counts in θ by its force, and not by its strain. So an open crack adds nothing, G_c stays as
    it is, and the energy is positive for λ < μ too.
    """

    state_based, normalised = True, False
    dilatation_stiffness: float

    def __init__(self, material: Any, stencil: Stencil) -> None:
        super().__init__(material, stencil)
        shear, poisson = self.moduli.shear, material.poisson_ratio
        self.moduli = Moduli.of(2 * shear * (1 + poisson), poisson, material.plane)
        self.dilatation_stiffness = (self.moduli.lame - shear) * stencil.dimension**2

    def _shear_modulus(self, material: Any) -> float:
        return material.youngs_modulus / (2 + 2 * material.poisson_ratio)

    def dilatation(self, bond: Bond, strain: Value) -> Value:
        pull = self.potential.pull(strain * bond.inverse_critical_ratio) * bond.critical_ratio
        pull = pull if self.fails_in_compression else np.where(strain < 0, strain, pull)
        return np.where(bond.intact, pull * (bond.weight * bond.length**2 / self._gain(bond)), 0.0)

    def force(self, bond: Bond, strain: Value) -> list[Value]:
        slope = derivative(self.potential.pull)(strain * bond.inverse_critical_ratio)
        slope = slope if self.fails_in_compression else np.where(strain < 0, 1.0, slope)
        volume = np.where(bond.intact, sum(bond.dilatation) * slope, 0.0)
        pairs = zip(super().force(bond, strain), bond.xi, strict=True)
        return [part + volume * (self.dilatation_stiffness * bond.weight * xi) for part, xi in pairs]

    def energy(self, bond: Bond, strain: Value) -> Value:
        volume = self.dilatation_stiffness * bond.dilatation[0] * self.dilatation(bond, strain)
        return super().energy(bond, strain) + 0.5 * volume

    def spent_energy(self, bond: Bond) -> Value:
        return super().energy(bond, self.breaking_strain(bond))


def _law(material: Keys, stencil: Stencil) -> Cohesive:
    return (StateBased if is_state_based(material) else Cohesive)(material, stencil)


MODEL = Model("cohesive", _law, Keys, check)
