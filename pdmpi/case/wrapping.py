"""Regions in a periodic cell: what sticks out at one side comes in at the other."""

from functools import reduce
from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.core.schema.formula import AXES, Formula

from .tables.domain import Domain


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
            region = _Repeated(region, axis, period, far[0])
    return region


class _Repeated(Formula):
    """Whatever differs from the far background in any of three copies."""

    def __init__(self, region: Formula, axis: int, period: float, far: float) -> None:
        vars(self).update(vars(region))
        self._region, self._axis, self._period, self._far = region, axis, period, far

    def evaluate(self, x: Any = 0.0, y: Any = 0.0, z: Any = 0.0, t: Any = 0.0) -> Any:
        background, *copies = self._truths([x, y, z])
        stuck_out = np.logical_and(np.logical_not(background), reduce(np.logical_or, copies))
        return np.logical_or(reduce(np.logical_and, copies), stuck_out)

    def home(self, points: np.ndarray) -> np.ndarray:
        _, before, here, after = self._truths(list(points))
        moved = points.copy()
        moved[self._axis] += self._period * np.select([here, before, after], [0, -1, 1])
        return self._region.home(moved)

    def _truths(self, place: list[Any]) -> list[Any]:
        along, axis = place[self._axis], self._axis
        return [
            np.not_equal(self._region.evaluate(*[*place[:axis], at, *place[axis + 1 :]]), 0)
            for at in (0 * along + self._far, along - self._period, along, along + self._period)
        ]
