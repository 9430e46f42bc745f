"""Prescribed displacements and velocities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..body import Body, State
from ..body.nodes import finite
from ..case import Constraint, Formula
from ..parallel import agreed

_REST = np.zeros(())
_GAUSS = (0.5 - 3**-0.5 / 2, 0.5 + 3**-0.5 / 2)


class Motion(NamedTuple):
    """What the constraints prescribe for the end of a step."""

    dofs: np.ndarray  # distinct places in a flattened vector field
    displacement: np.ndarray
    velocity: np.ndarray
    owners: np.ndarray  # which constraint holds each: the last that claims it
    claims: list["_Claim"]

    def impose(self, displacement: np.ndarray | None = None, velocity: np.ndarray | None = None) -> None:
        for field, values in ((displacement, self.displacement), (velocity, self.velocity)):
            if field is not None and self.claims:
                field.reshape(-1)[self.dofs] = values


class _Claim(NamedTuple):
    """What one component of one constraint asks for."""

    hold: "_Hold"
    slots: np.ndarray  # in the motion's arrays
    displacement: np.ndarray
    velocity: np.ndarray


@dataclass
class _Hold:
    """One component of one constraint."""

    number: int
    axis: int
    dofs: np.ndarray
    value: Callable[[float], np.ndarray]
    is_velocity: bool
    until: float
    steady: bool

    def move(
        self, displacement: np.ndarray, start: float, end: float, instant: float
    ) -> tuple[np.ndarray, ...]:
        """Displacement and velocity at `end`. `instant` is a time short enough for a derivative."""
        if self.steady:
            value = self.value(end)
            return (
                (displacement[self.dofs] + value * (end - start), value)
                if self.is_velocity
                else (value, _REST)
            )
        if self.is_velocity:
            mean = sum(self.value(start + share * (end - start)) for share in _GAUSS) / 2
            return displacement[self.dofs] + mean * (end - start), self.value(end)
        # One-sided, so that a kink or a root at a step's end, or at time zero, is not looked past.
        toward = -instant if end > 0 else instant
        here, near, far = (self.value(end + count * toward) for count in range(3))
        return here, (4 * (near - here) - (far - here)) / (2 * toward)


class Constraints:
    """Collective. Where constraints overlap, the later one holds."""

    def __init__(self, body: Body) -> None:
        self._body, self._holds = body, list[_Hold]()
        with agreed(body.comm):
            counts = [self._add(number, constraint) for number, constraint in enumerate(body.case.constraint)]
        body.refuse_the_empty({"constraint[{}].region: " + body.no_node: np.array(counts, np.int64)})
        self._instant = 1e-3 * min(body.plan.bulk_step_limit, body.case.time.end)
        self._is_static = body.case.time.scheme == "static"
        self._releasable = _arrange([hold for hold in self._holds if hold.until < np.inf])[0]
        self._free = Motion(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0, int), [])
        self._arranged: tuple[list[bool], np.ndarray, np.ndarray, list[np.ndarray]] | None = None

    def _add(self, number: int, constraint: Constraint) -> int:
        """Gives the count of owned nodes in its region."""
        body, key = self._body, f"constraint[{number}]"
        places, points = body.nodes.gather(body.plan.region(constraint, key))
        for kind in ("displacement", "velocity"):
            for name, given in (getattr(constraint, kind) or {}).items():
                formula, axis = body.case.formula(given, f"{key}.{kind}.{name}"), "xyz".index(name)
                value, steady = _in_time(formula, points), not formula.depends_on_time
                dofs, until = places + axis * body.layout.size, constraint.until or np.inf
                self._holds.append(_Hold(number, axis, dofs, value, kind == "velocity", until, steady))
        return len(places)

    def holding(self, start: float, end: float) -> list[bool]:
        """Changes when a constraint is released, which happens at the step boundary nearest to `until`."""
        return [(start + end) / 2 < hold.until for hold in self._holds]

    def motion(self, displacement: np.ndarray, start: float, end: float) -> Motion:
        """For a step from `start`, when the field (d, size) was `displacement`."""
        if not self._holds:
            return self._free
        holding = self.holding(start, end)
        holds = [hold for hold, active in zip(self._holds, holding, strict=True) if active]
        if not self._arranged or self._arranged[0] != holding:
            self._arranged = (holding, *_arrange(holds))
        _, dofs, owners, slots = self._arranged
        motion = Motion(dofs, np.empty(len(dofs)), np.empty(len(dofs)), owners, [])
        instant = max(self._instant, 1e-6 * end)
        for hold, slot in zip(holds, slots, strict=True):
            motion.claims.append(
                claim := _Claim(hold, slot, *hold.move(displacement.ravel(), start, end, instant))
            )
            motion.displacement[slot], motion.velocity[slot] = claim.displacement, claim.velocity
        return motion

    def start(self, state: State) -> None:
        """Take the reactions of a state that no step has led to."""
        self.begin_step(state, self.motion(state.displacement, state.time, state.time))
        self._reactions = -state.force.take(self.current.dofs)

    def begin_step(self, state: State, motion: Motion) -> None:
        self.current, self._start = motion, state.time
        if not self._holds:
            return
        self._before = [
            field.take(motion.dofs) for field in (state.displacement, state.velocity, state.force)
        ]
        if self._is_static:  # a static release takes a step, in which the fading reaction does work
            let_go = np.setdiff1d(self._releasable, motion.dofs, assume_unique=True)
            self._let_go = let_go, state.displacement.take(let_go), state.force.take(let_go)

    def end_step(self, state: State) -> float:
        """The work of the reactions, by the trapezoidal rule."""
        if not self._holds:
            return 0.0
        dofs, (u, v, f) = self.current.dofs, self._before
        work, velocity = 0.0, self.current.velocity
        if self._is_static:
            let_go, start, pull = self._let_go
            work, velocity = pull @ (start - state.displacement.take(let_go)) / 2, np.zeros(len(dofs))
        if not len(dofs):
            self._reactions = np.zeros(0)
            return work
        force, impulse = state.force.take(dofs), self._body.density_at(dofs) * (velocity - v)
        self._reactions = impulse / (state.time - self._start) - force
        return work + (impulse @ (velocity + v) - (f + force) @ (state.displacement.take(dofs) - u)) / 2

    def reactions(self) -> np.ndarray:
        """(constraints, d): this rank's part of each one's force on the body.

        Constraints that prescribe the same motion of a node share its reaction equally.
        """
        body, motion = self._body, self.current
        met, sharers = [], np.zeros(len(motion.dofs))
        for claim in motion.claims:
            pairs = (claim.displacement, motion.displacement), (claim.velocity, motion.velocity)
            alike = [np.isclose(own, held[claim.slots], 1e-6, 0, equal_nan=True) for own, held in pairs]
            met.append(claim.slots[alike[0] & alike[1]])
            sharers[met[-1]] += 1
        forces = self._reactions * body.lattice.cell_volume / sharers
        sums = np.zeros((len(body.case.constraint), body.lattice.dimension))
        for claim, slots in zip(motion.claims, met, strict=True):
            sums[claim.hold.number, claim.hold.axis] = forces[slots].sum()
        return sums

    def travel(self, displacement: np.ndarray) -> np.ndarray:
        """(2, constraints, d): each prescribed component's sum over the owned nodes, and their number."""
        sums = np.zeros((2, len(self._body.case.constraint), len(displacement)))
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
