"""The largest failure index among a node's bonds: their strain over the critical one."""

from typing import Any

import numpy as np

from pdmpi.compute.llvm.kernels.sweep import Sweep
from pdmpi.compute.llvm.kernels.visit import Visit
from pdmpi.compute.response import Response, differences
from pdmpi.materials.law import Value
from pdmpi.output.sampler import Field, Sampler


def _indices(at: Sampler) -> Sweep:
    medium = at.body.medium

    def terms(visit: Visit, u: Any) -> list[Value]:
        failure_index = Response(medium, visit, differences(visit, u)).failure_index
        return [np.where(visit.member(medium.initial), failure_index, 0.0)]

    return Sweep(medium, terms, medium.initial, 1, 1, largest=True)


FIELD = Field(lambda at, box: at.once(_indices)(box, at.state.displacement)[0])
