"""One component of one constraint, and where it takes what it holds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdmpi.case import Formula
from pdmpi.specimen.body import Body
from pdmpi.specimen.body.nodes import finite

from .table import Constraint

_REST = np.zeros(())
_GAUSS = (0.5 - 3**-0.5 / 2, 0.5 + 3**-0.5 / 2)


@dataclass
class Hold:
    number: int
    axis: int
    dofs: np.ndarray
    value: Callable[[float], np.ndarray]
    is_velocity: bool
    until: float
    steady: bool

    def lasts(self, start: float, end: float) -> bool:
        """It is released at the step boundary nearest to `until`."""
        return (start + end) / 2 < self.until

    def move(self, now: np.ndarray, start: float, end: float, instant: float) -> tuple[np.ndarray, ...]:
        """Displacement and velocity at `end`. `instant` is a time short enough for a derivative."""
        if self.steady:
            value = self.value(end)
            return (now + value * (end - start), value) if self.is_velocity else (value, _REST)
        if self.is_velocity:
            mean = sum(self.value(start + share * (end - start)) for share in _GAUSS) / 2
            return now + mean * (end - start), self.value(end)
        # One-sided, so that a kink or a root at a step's end, or at time zero, is not looked past.
        toward = -instant if end > 0 else instant
        here, near, far = (self.value(end + count * toward) for count in range(3))
        return here, (4 * (near - here) - (far - here)) / (2 * toward)


def holds_of(
    body: Body, constraint: Constraint, number: int, points: np.ndarray, places: np.ndarray
) -> list[Hold]:
    """Of a constraint, at these points and places in a field."""
    holds = []
    for kind in ("displacement", "velocity"):
        for name, given in (getattr(constraint, kind) or {}).items():
            formula, axis = body.formula(given, f"constraint[{number}].{kind}.{name}"), "xyz".index(name)
            value, steady = _in_time(formula, points), not formula.depends_on_time
            dofs, until = places + axis * body.layout.size, constraint.until or np.inf
            holds.append(Hold(number, axis, dofs, value, kind == "velocity", until, steady))
    return holds


def _in_time(formula: Formula, points: np.ndarray) -> Callable[[float], np.ndarray]:
    initial = finite(formula, points) if points.size else np.zeros(())
    if not formula.depends_on_time or not points.size:
        return lambda time: initial
    points = points if formula.depends_on_position else points[:, :1].copy()
    return lambda time: formula(points, time)
