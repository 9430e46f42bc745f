"""Zones of other material, and the rule for the bonds between them."""

from typing import NamedTuple

import numpy as np

from ..case import Case
from ..model import Law

_UNBREAKABLE = 1e30  # a toughness that no strain can exhaust


class ZoneProperties(NamedTuple):
    """Stiffness and toughness are relative to the base material's E and G_c."""

    density: float
    stiffness: float = 1.0
    toughness: float = 1.0
    interface_toughness: float | None = None


def zone_properties(case: Case, law: Law) -> list[ZoneProperties]:
    """The base material, then each zone's."""
    young, energy = law.moduli.youngs_modulus(case.material.plane), law.fracture_energy
    return [ZoneProperties(case.material.density)] + [
        ZoneProperties(
            zone.density or case.material.density,
            (zone.youngs_modulus or young) / young,
            (zone.fracture_energy or energy) / energy if zone.can_fail else _UNBREAKABLE,
            zone.interface_fracture_energy and zone.interface_fracture_energy / energy,
        )
        for zone in case.zone
    ]


def bond_tables(zones: list[ZoneProperties]) -> tuple[np.ndarray, np.ndarray]:
    """The relative stiffness and inverse critical strain of a bond, for each pair of zones."""
    stiffness, toughness = np.empty((2, len(zones), len(zones)))
    for i, a in enumerate(zones):
        for j, b in enumerate(zones):
            stiffness[i, j] = 2 / (1 / a.stiffness + 1 / b.stiffness)  # two half bonds in series
            interfaces = [m.interface_toughness for m in (a, b) if m.interface_toughness and i != j]
            weaker, tougher = sorted((a.toughness, b.toughness))
            toughness[i, j] = min(interfaces, default=tougher if tougher == _UNBREAKABLE else weaker)
    return stiffness, np.sqrt(stiffness / toughness)
