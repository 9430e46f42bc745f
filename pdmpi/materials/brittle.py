"""What PMB and LPS share: a bond is elastic in its stretch, and breaks for good past a critical one."""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.values import CHOICE, Positive

from .calibration.griffith import Springs, release_rate
from .keys import MaterialKeys, one_of
from .law import Bond, Law, Truth, Value
from .stretch import green_strain, stretch

SOFTENING_KEYS = ("compression", "break_factor")


class BrittleKeys(MaterialKeys):
    critical_stretch: Positive | None = Field(
        default=None, description="`pmb` and `lps`: the stretch at which a bond breaks, in place of G_c."
    )
    calibration: Annotated[Literal["classical", "griffith"], CHOICE] = Field(
        default="classical",
        description="`pmb` and `lps`: at `fracture_energy`, a cut has broken its bonds (the literature's"
        " critical stretch), or a long crack grows on this lattice.",
    )


def check_failure(material: BrittleKeys) -> Mistakes:
    yield from one_of(material, "fracture_energy", "critical_stretch")
    if material.calibration == "griffith" and material.critical_stretch is not None:
        yield (
            "calibration",
            "griffith sets the critical stretch; give fracture_energy in place of critical_stretch",
        )
    if material.given("irreversible") and not material.irreversible:
        yield "irreversible", f"{material.model} bonds always break for good; remove it, or use cohesive"


class Brittle(Law):
    breaks_at = 1.0
    critical_stretch: float

    @abstractmethod
    def springs(self) -> Springs:
        """Its bonds in the bulk, at small stretches."""

    def calibrate_failure(self, material: BrittleKeys, cut: float) -> None:
        """`cut` is the energy of a cut through bonds at the critical stretch, per that stretch squared."""
        toughness = self._release_rate() if material.calibration == "griffith" else cut
        if material.critical_stretch is not None:
            self.critical_stretch = material.critical_stretch
        else:
            assert material.fracture_energy is not None
            self.critical_stretch = np.sqrt(material.fracture_energy / toughness)
        self.fracture_energy = toughness * self.critical_stretch**2

    def growth_energy(self) -> float:
        return self._release_rate() * self.critical_stretch**2

    def _release_rate(self) -> float:
        return release_rate(self.stencil, self.springs(), self.moduli)

    def strain(self, bond: Bond) -> Value:
        return green_strain(bond)

    def failure_index(self, bond: Bond, strain: Value) -> Value:
        return stretch(strain) * (bond.inverse_critical_ratio / self.critical_stretch)

    def breaking_strain(self, bond: Bond) -> Value:
        critical = self.critical_stretch * bond.critical_ratio
        return critical * (1 + critical / 2)

    def breaks(self, bond: Bond, strain: Value) -> Truth:
        return np.greater(strain, self.breaking_strain(bond))
