"""Prescribed displacements and velocities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..case import Formula
from .nodes import Nodes, finite

_GAUSS = (0.5 - 3**-0.5 / 2, 0.5 + 3**-0.5 / 2)


class Motion(NamedTuple):
    """What the constraints prescribe for the end of a step."""

    dofs: np.ndarray  # distinct places in a flattened vector field
    displacement: np.ndarray
    velocity: np.ndarray
    owners: np.ndarray  # which constraint holds each

    def impose(self, displacement: np.ndarray | None = None, velocity: np.ndarray | None = None) -> None:
        for field, values in ((displacement, self.displacement), (velocity, self.velocity)):
            if field is not None:
                field.reshape(-1)[self.dofs] = values


@dataclass
class _Hold:
    """One component of one constraint."""

    number: int
    axis: int
    dofs: np.ndarray
    value: Callable[[float], np.ndarray]
    is_velocity: bool
    until: float

    def move(
        self, displacement: np.ndarray, start: float, end: float, instant: float
    ) -> tuple[np.ndarray, ...]:
        """Displacement and velocity at `end`. `instant` is a time short enough for a derivative."""
        if self.is_velocity:
            mean = sum(self.value(start + share * (end - start)) for share in _GAUSS) / 2
            return displacement[self.dofs] + mean * (end - start), self.value(end)
        # One-sided, so that a kink or a root at a step's end, or at time zero, is not looked past.
        toward = -instant if end > 0 else instant
        here, near, far = (self.value(end + count * toward) for count in range(3))
        return here, (4 * (near - here) - (far - here)) / (2 * toward)


class Constraints:
    """Where constraints overlap, the later one holds."""

    def __init__(self, nodes: Nodes) -> None:
        case = nodes.plan.case
        self._holds: list[_Hold] = []
        self.counts = np.zeros(len(case.constraint), np.int64)  # the owned nodes in each region
        for number, constraint in enumerate(case.constraint):
            places, points = nodes.gather(constraint.region, f"constraint[{number}].region")
            self.counts[number] = len(places)
            for kind in ("displacement", "velocity"):
                for axis, given in (getattr(constraint, kind) or {}).items():
                    value = _in_time(case.formula(given, f"constraint[{number}].{kind}.{axis}"), points)
                    component = "xyz".index(axis)
                    dofs = places + component * nodes.layout.size
                    self._holds.append(
                        _Hold(number, component, dofs, value, kind == "velocity", constraint.until or np.inf)
                    )
        self._instant = 1e-3 * min(nodes.plan.bulk_step_limit, case.time.end)
        self._arranged: tuple[list[bool], np.ndarray, np.ndarray, list[np.ndarray]] | None = None

    def holding(self, start: float, end: float) -> list[bool]:
        """Changes when a constraint is released, which happens at the step boundary nearest to `until`."""
        return [(start + end) / 2 < hold.until for hold in self._holds]

    def motion(self, displacement: np.ndarray, start: float, end: float) -> Motion:
        """For a step from `start`, when the field (d, size) was `displacement`."""
        holding = self.holding(start, end)
        holds = [hold for hold, active in zip(self._holds, holding, strict=True) if active]
        if not self._arranged or self._arranged[0] != holding:
            self._arranged = (holding, *_arrange(holds))
        _, dofs, owners, slots = self._arranged
        motion = Motion(dofs, np.empty(len(dofs)), np.empty(len(dofs)), owners)
        instant = max(self._instant, 1e-6 * end)
        for hold, slot in zip(holds, slots, strict=True):
            motion.displacement[slot], motion.velocity[slot] = hold.move(
                displacement.ravel(), start, end, instant
            )
        return motion

    def travel(self, displacement: np.ndarray) -> np.ndarray:
        """(2, constraints, d): each prescribed component's sum over the owned nodes, and their number."""
        sums = np.zeros((2, len(self.counts), len(displacement)))
        for hold in self._holds:
            sums[:, hold.number, hold.axis] = displacement.ravel()[hold.dofs].sum(), len(hold.dofs)
        return sums

    def disagreements(self, time: float) -> set[tuple[int, int]]:
        """The pairs of constraints that prescribe different things for some owned node at a time."""
        pairs = set()
        for position, later in enumerate(self._holds):
            for earlier in self._holds[:position]:
                _, *shared = np.intersect1d(earlier.dofs, later.dofs, assume_unique=True, return_indices=True)
                a, b = (
                    np.broadcast_to(hold.value(time), hold.dofs.shape)[slots]
                    for hold, slots in zip((earlier, later), shared, strict=True)
                )
                alike = earlier.is_velocity == later.is_velocity and np.allclose(a, b, atol=0)
                if not alike and (a.any() or b.any()) and time < min(earlier.until, later.until):
                    pairs.add((earlier.number, later.number))
        return pairs


def _arrange(holds: list[_Hold]) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    dofs = np.unique(np.concatenate([np.empty(0, np.int64), *(hold.dofs for hold in holds)]))
    owners, slots = np.empty_like(dofs), [np.searchsorted(dofs, hold.dofs) for hold in holds]
    for hold, slot in zip(holds, slots, strict=True):
        owners[slot] = hold.number
    return dofs, owners, slots


def _in_time(formula: Formula, points: np.ndarray) -> Callable[[float], np.ndarray]:
    initial = finite(formula, points) if points.size else np.zeros(())
    if not formula.depends_on_time or not points.size:
        return lambda time: initial
    points = points if formula.depends_on_position else points[:, :1].copy()
    return lambda time: formula(points, time)
