"""The share of a node's bonds, by weight, that pre-cracks removed."""

import numpy as np

from ...kernels.sweep import Sweep
from ...kernels.visit import Visit
from ...lattice import Box
from ...model.law import Value
from ..sampler import Field, Sampler, share


def _weights(at: Sampler) -> Sweep:
    medium = at.body.medium

    def terms(visit: Visit) -> list[Value]:
        sets = medium.precracked, medium.initial
        return [np.where(visit.member(bonds), visit.weight, 0.0) for bonds in sets]

    return Sweep(medium, terms, None, 0, 2)


def _precrack(at: Sampler, box: Box) -> np.ndarray:
    removed, kept = at.once(_weights)(box)
    return share(removed, removed + kept)


FIELD = Field(_precrack)
