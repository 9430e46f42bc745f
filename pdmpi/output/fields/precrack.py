"""The share of a node's bonds, by weight, that pre-cracks removed."""

import numpy as np

from pdmpi.compute.llvm.kernels.sweep import Sweep
from pdmpi.compute.llvm.kernels.visit import Visit
from pdmpi.core.lattice import Box
from pdmpi.materials.law import Value
from pdmpi.output.sampler import Field, Sampler, share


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
