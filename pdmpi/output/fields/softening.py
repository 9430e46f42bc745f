"""The largest severity among a node's bonds: their strain over the critical one."""

from typing import Any

import numpy as np

from pdmpi.compute.llvm.kernels.sweep import Sweep
from pdmpi.compute.llvm.kernels.visit import Visit
from pdmpi.compute.response import Response, differences
from pdmpi.materials.law import Value
from pdmpi.output.sampler import Field, Sampler


def _severities(at: Sampler) -> Sweep:
    medium = at.body.medium

    def terms(visit: Visit, u: Any) -> list[Value]:
        severity = Response(medium, visit, differences(visit, u)).severity
        return [np.where(visit.member(medium.initial), severity, 0.0)]

    return Sweep(medium, terms, medium.initial, 1, 1, largest=True)


FIELD = Field(lambda at, box: at.once(_severities)(box, at.state.displacement)[0])
