"""The material's constants, node by node."""

from functools import partial

import numpy as np

from pdmpi.core.lattice import Box
from pdmpi.materials.calibration.properties import strength
from pdmpi.materials.keys import GRADED
from pdmpi.output.sampler import Field, Sampler


def property_field(key: str) -> Field:
    """`key` is one of GRADED."""
    return Field(partial(_property, GRADED.index(key)))


def _property(row: int, at: Sampler, box: Box) -> np.ndarray:
    """A law with no strength of its own has its peak in uniform tension."""
    body, law, values = at.body, at.body.law, np.zeros(box.shape)
    solid, local = body.nodes.solid(box), np.empty((len(GRADED), box.size))
    slots = np.argsort(everywhere := body.layout.flat(box.indices()))
    for number, places, points in body.properties.parts(box):
        zone, own = body.plan.zones[number], slots[np.searchsorted(everywhere, places, sorter=slots)]
        levels = zip((zone.density, zone.stiffness, zone.toughness, zone.strength), GRADED, strict=True)
        local[:, own] = [level * body.properties.ratio(key, number, points) for level, key in levels]
    local = local[:, solid.ravel()]
    if GRADED[row] == "tensile_strength" and not law.tensile_strength:
        values[solid] = at.once(_peak) * np.sqrt(local[1] * local[2])
    else:
        units = 1, law.moduli.youngs_modulus(body.plane), law.fracture_energy, law.tensile_strength
        values[solid] = units[row] * local[row]
    return values


def _peak(at: Sampler) -> float:
    return strength(at.body.law).peak
