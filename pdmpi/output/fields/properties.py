"""The material's constants, node by node."""

from functools import partial

import numpy as np

from pdmpi.core.lattice import Box
from pdmpi.materials.calibration.properties import strength
from pdmpi.materials.keys import GRADED
from pdmpi.output.sampler import Field, Sampler
from pdmpi.specimen.body.grading import local_ratios


def property_field(key: str) -> Field:
    """`key` is one of GRADED."""
    return Field(partial(_property, GRADED.index(key)))


def _property(row: int, at: Sampler, box: Box) -> np.ndarray:
    """A law with no strength of its own has its peak in uniform tension."""
    body, law, solid = at.body, at.body.law, at.body.nodes.solid(box)
    indices, zoning, values = box.chosen(solid), body.medium.zoning, np.zeros(box.shape)
    zones = zoning.zones[0, body.layout.flat(indices)] if zoning else np.zeros(indices.shape[1], int)
    local = np.empty((len(GRADED), len(zones)))
    for number in np.unique(zones).tolist():
        zone, own = body.plan.zones[number], zones == number
        levels = [[zone.density], [zone.stiffness], [zone.toughness], [zone.strength]]
        local[:, own] = levels * local_ratios(body.plan, number, body.lattice.points(indices[:, own]))
    if GRADED[row] == "tensile_strength" and not law.tensile_strength:
        values[solid] = at.once(_peak) * np.sqrt(local[1] * local[2])
    else:
        units = (
            1,
            law.moduli.youngs_modulus(body.case.material.plane),
            law.fracture_energy,
            law.tensile_strength,
        )
        values[solid] = units[row] * local[row]
    return values


def _peak(at: Sampler) -> float:
    return strength(at.body.law).peak
