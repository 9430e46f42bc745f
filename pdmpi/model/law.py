"""What a bond law is given, and what it must answer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..case import Material
from .stencil import Stencil

Value = Any  # a number, an array, or a kernel's stand-in for one: use NumPy's functions on it, never `if`


class Moduli(NamedTuple):
    """Lamé's constants as the case's dimension sees them: in plane stress `lame` is the reduced one."""

    lame: float
    shear: float

    def youngs_modulus(self, plane: str | None) -> float:
        lame, shear = self
        if plane == "stress":
            return 4 * shear * (lame + shear) / (lame + 2 * shear)
        return shear * (3 * lame + 2 * shear) / (lame + shear)


@dataclass
class Bond:
    """A bond from a node to its neighbour. Vectors are lists of components."""

    xi: Sequence[Value]  # the bond at rest
    length: Value
    weight: Value  # the neighbour's quadrature volume, times the influence function
    eta: Sequence[Value]  # the neighbour's displacement, less the node's
    frailty: Value = 1.0  # the base material's critical strain over this bond's; differs from 1 in zones
    tenacity: Value = 1.0  # 1 / frailty, since division is slow
    intact: Value = True
    # For state-based laws, as (the node's, the neighbour's):
    inverse_moment: Sequence[Value] = ()  # 1 / Σ weight·length² over the family
    dilatation: Sequence[Value] = ()  # the family's sum of `Law.dilatation`, times inverse_moment²


class Law(ABC):
    """A bond law. Tangents, stresses, zones, contact and the time step all follow from these methods.

    Arithmetic on `xi`, `length` and `weight` alone is done once, when a kernel is compiled, so group it.
    """

    moment = 1  # the stiffness goes as Σ weight·length^moment, which `matched` weights make exact
    state_based = False
    breaks_at = np.inf  # the severity past which a bond is gone for good
    fails_in_compression = False
    moduli: Moduli
    fracture_energy: float

    def __init__(self, material: Material, stencil: Stencil) -> None:
        self.stencil = stencil
        self.contact = material.compression == "linear"  # broken bonds still push

    @abstractmethod
    def strain(self, bond: Bond) -> Value:
        """Any measure of deformation that is zero at rest and positive in tension."""

    @abstractmethod
    def severity(self, bond: Bond, strain: Value) -> Value:
        """The strain over its critical value, past which the bond counts as damaged."""

    @abstractmethod
    def force(self, bond: Bond, strain: Value) -> list[Value]:
        """The bond's part of the node's force density; zero at zero strain."""

    @abstractmethod
    def energy(self, bond: Bond, strain: Value) -> Value:
        """The bond's part of the node's energy density: half of the pair's."""

    def spent_energy(self, bond: Bond) -> Value:
        """The energy that stays booked for a broken bond."""
        return self.energy(bond, self.breaks_at / self.severity(bond, 1.0))

    def dilatation(self, bond: Bond, strain: Value) -> Value:
        """State-based laws: the bond's part of a sum that `force` can read at both ends."""
        return 0.0


def dot(a: Sequence[Value], b: Sequence[Value]) -> Value:
    return sum(x * y for x, y in zip(a, b, strict=True))


def bond_based_shear_modulus(material: Material) -> float:
    """Central forces fix Poisson's ratio: 1/3 in plane stress, otherwise 1/4."""
    assert material.youngs_modulus is not None
    return material.youngs_modulus * (3 / 8 if material.plane == "stress" else 2 / 5)
