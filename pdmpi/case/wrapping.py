"""Regions in a periodic cell: what sticks out at one side comes in at the other."""

from collections.abc import Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from ..errors import CaseError
from ..schema.formula import AXES, Closure, Formula
from .domain import Domain


def wrapped(region: Formula, domain: Domain) -> Formula:
    """Only if it is the same a period before the box as a period after it; "x < 0.3" is left as it is."""
    for name in domain.periodic if region.depends_on_position else ():
        axis = AXES.index(name)
        period, points = domain.upper[axis] - domain.lower[axis], domain.samples()
        far, truths = (domain.lower[axis] - period, domain.upper[axis] + period), []
        try:
            for points[axis] in far:
                truths.append(abs(region(points)) > 0)
        except CaseError:  # a function or a table that knows nothing beyond the box
            continue
        if np.array_equal(truths[0], truths[1]):
            region = region.through(partial(_repeated, name, period, far[0]))
    return region


def _repeated(name: str, period: float, far: float, region: Closure, values: Mapping[str, Any]) -> Any:
    """Whatever differs from the far background in any of three copies."""
    place = values[name]
    background, *copies = (
        np.not_equal(region({**values, name: at}), 0)
        for at in (0 * place + far, place - period, place, place + period)
    )
    return np.logical_or(
        reduce(np.logical_and, copies),
        np.logical_and(np.logical_not(background), reduce(np.logical_or, copies)),
    )
