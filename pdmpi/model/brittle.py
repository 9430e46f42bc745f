"""What PMB and LPS share: a bond is elastic in its stretch, and breaks for good past a critical one."""

import numpy as np
from pydantic import Field

from ..schema.messages import Mistakes
from ..schema.values import Positive
from .keys import MaterialKeys, one_of
from .law import Bond, Law, Value
from .stretch import stretch

SOFTENING_KEYS = ("compression", "break_factor")


class BrittleKeys(MaterialKeys):
    critical_stretch: Positive | None = Field(
        default=None, description="`pmb` and `lps`: the stretch at which a bond breaks, in place of G_c."
    )


def check_failure(material: BrittleKeys) -> Mistakes:
    yield from one_of(material, "fracture_energy", "critical_stretch")
    if material.given("irreversible") and not material.irreversible:
        yield "irreversible", f"{material.model} bonds always break for good; remove it, or use cohesive"


class Brittle(Law):
    breaks_at = 1.0
    critical_stretch: float

    def calibrate_failure(self, material: BrittleKeys, energy_per_stretch_squared: float) -> None:
        if material.critical_stretch is not None:
            self.critical_stretch = material.critical_stretch
        else:
            assert material.fracture_energy is not None
            self.critical_stretch = np.sqrt(material.fracture_energy / energy_per_stretch_squared)
        self.fracture_energy = energy_per_stretch_squared * self.critical_stretch**2

    def strain(self, bond: Bond) -> Value:
        return stretch(bond)

    def severity(self, bond: Bond, strain: Value) -> Value:
        return strain * (bond.inverse_critical_ratio / self.critical_stretch)
