"""The share of a node's bonds, by weight, that have softened or broken, or as much of each as has."""

import numpy as np

from pdmpi.compute.response import Response
from pdmpi.materials.law import Value
from pdmpi.output.sampler import Field, share


def _weights(bonds: Response) -> list[Value]:
    """Of the damaged bonds, and of those present at the start."""
    return [
        bonds.damaged_weight(),
        np.where(bonds.visit.member(bonds.medium.initial), bonds.bond.weight, 0.0),
    ]


FIELD = Field(lambda at, box: share(*at.sums(_weights, 2, box)))
