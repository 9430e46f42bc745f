"""The largest severity among a node's bonds: their strain over the critical one."""

from typing import Any

import numpy as np

from ...kernels.response import Response, differences
from ...kernels.sweep import Sweep
from ...kernels.visit import Visit
from ...model.law import Value
from ..sampler import Field, Sampler


def _severities(at: Sampler) -> Sweep:
    medium = at.body.medium

    def terms(visit: Visit, u: Any) -> list[Value]:
        severity = Response(medium, visit, differences(visit, u)).severity
        return [np.where(visit.member(medium.initial), severity, 0.0)]

    return Sweep(medium, terms, medium.initial, 1, 1, largest=True)


FIELD = Field(lambda at, box: at.once(_severities)(box, at.state.displacement)[0])
