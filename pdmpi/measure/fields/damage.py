"""The share of a node's bonds, by weight, that have softened or broken."""

import numpy as np

from ...kernels.response import Response
from ...model.law import Value
from ..sampler import Field, share


def _weights(bonds: Response) -> list[Value]:
    """Of the damaged bonds, and of those present at the start."""
    sets = bonds.damaged(), bonds.visit.member(bonds.medium.initial)
    return [np.where(members, bonds.bond.weight, 0.0) for members in sets]


FIELD = Field(lambda at, box: share(*at.sums(_weights, 2, box)))
