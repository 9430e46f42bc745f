"""A known solution, for convergence studies."""

from functools import cache
from math import factorial
from typing import Any

import numpy as np
from pydantic import Field

from pdmpi.core.schema.formula import Formula
from pdmpi.core.schema.table import Table
from pdmpi.core.schema.values import Vector

_POINTS = 7  # of a difference in time


class Exact(Table):
    """The solution against which errors are measured. It also gives whatever `initial` leaves out."""

    heading = "exact"
    expressions = dict.fromkeys(("displacement", "velocity"), "xyzt")

    displacement: Vector = Field(description="The exact displacement, in x, y, z and t.")
    velocity: Vector | None = Field(
        default=None, description="The exact velocity. Default: the rate of `displacement`."
    )
    manufactured: bool = Field(
        default=False,
        description="Add the body force that makes `displacement` solve the continuous problem.",
    )


class Rate(Formula):
    """A formula's derivative in time, by differences `instant` apart that never look before time zero."""

    def __init__(self, formula: Formula, order: int, instant: float) -> None:
        vars(self).update(vars(formula))
        self._formula, self._order, self._instant = formula, order, instant

    def evaluate(self, x: object = 0.0, y: object = 0.0, z: object = 0.0, t: float = 0.0) -> Any:
        offsets, weights = _differences(self._order, min(int(t / self._instant), _POINTS // 2))
        now = self._formula.evaluate(x, y, z, t)
        with np.errstate(all="ignore"):
            changes = (self._formula.evaluate(x, y, z, t + k * self._instant) - now for k in offsets)
            return sum(map(np.multiply, weights, changes)) / self._instant**self._order


@cache
def _differences(order: int, earlier: int) -> tuple[np.ndarray, np.ndarray]:
    """Offsets, so many of them in the past, and weights for the changes from the present value."""
    offsets = np.delete(np.arange(_POINTS, dtype=float) - earlier, earlier)
    powers = np.arange(1, _POINTS)
    return offsets, np.linalg.solve(offsets ** powers[:, None], factorial(order) * (powers == order))
