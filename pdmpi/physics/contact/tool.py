"""One rigid tool: how it moves, and how it pushes and rubs."""

from math import fsum
from typing import NamedTuple

import numpy as np

from pdmpi.case import Time
from pdmpi.core.errors import CaseError, RunError
from pdmpi.core.parallel import agreed, total
from pdmpi.core.parallel.agreement import on_every_rank
from pdmpi.core.vectors import dot
from pdmpi.physics.term import Spring, Term
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.nodes import describe

from .law import ContactLaw, Touch, lattice_stiffness
from .nearby import NEAR, Nearby
from .radii import Radii
from .records import Record
from .solids import make_solid
from .tables import Tool

_GRAZE = 1e-6  # spacings
_INSIDE = 0.02  # spacings of overlap at the start, which are no mere rounding of the input
_SUNK = 1.0  # spacings of overlap, past which the next layer of nodes takes the load
_SETTLING = 50  # iterations for a free tool's own balance in a θ step


class _Trial(NamedTuple):
    record: Record
    places: np.ndarray
    points: np.ndarray
    touch: Touch
    slid: np.ndarray  # how far each node has moved over the tool in this step
    dragged: np.ndarray  # the friction on it at the step's start


class RigidTool(Term):
    """Its state is the records of a step's two ends. Forces follow from the earlier one, also on a restart.

    A record has the time, the tool's travel and velocity, and its force on the body if it is free; and for
    each node near it, the node's displacement less the tool's, its friction and its whole force.
    """

    def __init__(self, body: Body, tool: Tool, name: str, key: str, time: Time, radii: Radii) -> None:
        super().__init__(body)
        self._tool, self.name, self._key, self._scheme, lattice = tool, name, key, time, body.lattice
        self._d, self._spacing, self.longest_move = lattice.dimension, lattice.spacing, lattice.spacing
        corners = np.array(
            [lattice.lower, np.add(lattice.lower, np.multiply(lattice.counts, lattice.spacing))]
        )
        self._nearby = Nearby(body, solid := make_solid(tool, self._spacing), radii)
        self._centre, self._mobile = np.array(tool.centre)[:, None], np.ones(self._d)
        for axis, side in body.lattice.mirrors:  # a tool that a mirror halves stays on it
            wall = corners[int(side > 0), axis]
            endless = not tool.normal[axis] if tool.normal else solid.extent[axis, 0] == np.inf
            self._mobile[axis] *= not endless and abs(tool.centre[axis] - wall) > _GRAZE * self._spacing
        self._mass = tool.mass and tool.mass / 2 ** np.count_nonzero(self._mobile == 0)
        self._path = body.formulas(tool.displacement or [0] * self._d, f"{self._key}.displacement")
        self._stiffness = lattice_stiffness(body)
        self._law = ContactLaw(self._stiffness, tool.friction, _GRAZE * self._spacing)
        self._extent = max(map(abs, (*tool.centre, *corners.flat)))
        self._time, self._longest_stride = -np.inf, min(tool.widths().values(), default=np.inf) / 2
        self._sunk: str | None = None  # told at the next row of the history, which waits for all ranks

    def start(self, state: State) -> None:
        rest, nothing = np.zeros(self._d), np.zeros((3 * self._d, 0))
        first = Record(
            state.time, np.array([rest, self._tool.velocity or rest, rest]), np.zeros(0, int), nothing
        )
        trial = self._try(state, first, self._travel(first, state.time))
        with agreed(self.body.comm):
            if inside := self._fault(
                trial, _INSIDE, "it starts inside the body", "Move it until it just touches."
            ):
                raise CaseError(inside)
        state.records[self.name] = [trial.record] * 2

    def apply(self, state: State) -> None:
        earlier, later = state.records[self.name]
        before, span = later if state.time > later.time else earlier, state.time - self._time
        moved = np.inf if self._scheme.is_implicit or not 0 <= span < np.inf else span * self._speed(state)
        self._nearby.have_moved(moved)
        self._time, self._before = state.time, before
        travel = self._travel(before, state.time)
        if (stride := float(np.linalg.norm(travel - before.common[0]))) > self._longest_stride:
            cause = f"by t = {state.time:.6g} it moves {stride:.3g} in one step, and could leap past material"
            raise on_every_rank(RunError(f"{self._key}: {cause}. Shorten time.step."))
        self._trial = self._fly(state, before, travel) if self._mass else self._try(state, before, travel)
        state.force[:, self._trial.places] += self._trial.touch.force

    def tangent(self, state: State, direction: np.ndarray, out: np.ndarray) -> None:
        places, moves = self._trial.places, direction[:, self._trial.places]
        if give := self._give(state.time - self._before.time):  # the tool yields too
            pull = self._summed(self._pushed(self._trial, moves))
            moves = moves - self._yielding(self._trial, give * pull, give)[:, None]
        out[:, places] -= self._pushed(self._trial, moves)

    def springs(self) -> list[Spring]:
        return [Spring(self._trial.places, *spring, self._extent) for spring in self._trial.touch.springs()]

    def end_step(self, state: State) -> float:
        trial, before, d = self._trial, self._before, self._d
        advice = "The load is too much for so few nodes: refine the grid, or use a blunter or slower tool."
        self._sunk = self._sunk or self._fault(
            trial, _SUNK, f"by t = {state.time:.6g} it has sunk into the body", advice
        )
        state.records[self.name] = [before, trial.record]
        trial.touch.book_friction(state, trial.dragged, trial.slid, self.body.lattice.cell_volume)
        force = sum(record.values[2 * d :].sum(axis=1) for record in (before, trial.record)) / 2
        return float(force @ (trial.record.common[0] - before.common[0]))

    def open_ledger(self, state: State) -> None:
        before = self._before.owned_in(self.body.layout)  # after a restart it has every rank's nodes
        state.records[self.name] = [before, self._trial.record]

    def energy(self, state: State) -> float:
        return self._trial.touch.energy

    def readings(self, state: State) -> dict[str, np.ndarray]:
        with agreed(self.body.comm):
            if self._sunk:
                raise RunError(self._sunk)
        force = total(self.body.comm, self._trial.touch.force.sum(axis=1)) * self.body.lattice.cell_volume
        return {f"reaction_{self.name}_": force, f"travel_{self.name}_": self._trial.record.common[0]}

    def _speed(self, state: State) -> float:
        """Above any node's in the last step, with room for a scheme that has changed it since."""
        return 2 * self._d**0.5 * float(max(state.velocity.max(), -state.velocity.min()))

    def _try(self, state: State, before: Record, travel: np.ndarray) -> _Trial:
        centre, d = self._centre + travel[:, None], self._d
        nodes = self._nearby.nodes(state, centre)
        moves = state.displacement[:, nodes.places]
        distance, normal = self._nearby.distance(nodes.points + moves - centre)
        near = np.flatnonzero(distance < NEAR * self._spacing)
        keys, relative = nodes.keys[near], moves[:, near] - travel[:, None]
        slid, dragged = np.zeros((2, d, len(near)))
        if self._tool.friction:
            _, now, then = np.intersect1d(keys, before.keys, assume_unique=True, return_indices=True)
            slid[:, now], dragged[:, now] = (
                relative[:, now] - before.values[:d, then],
                before.values[d : 2 * d, then],
            )
        overlap, sticking = (nodes.radii - distance)[near], dragged - self._stiffness * slid
        touch = Touch.of(self._law, normal[:, near], overlap, sticking)
        values = np.vstack([relative, touch.drag, touch.force])
        record = Record(state.time, np.array([travel, *before.common[1:]]), keys, values)
        return _Trial(record, nodes.places[near], nodes.points[:, near], touch, slid, dragged)

    def _travel(self, before: Record, time: float) -> np.ndarray:
        """For a free tool, as far as the step's start settles it."""
        if not self._mass:
            travel = np.array([formula(self._centre, time).item() for formula in self._path])
            if not np.isfinite(travel).all():
                raise on_every_rank(
                    RunError(f"{self._key}.displacement: it is not finite at t = {time:.6g}.")
                )
            return travel
        (travel, velocity, force), span = before.common, time - before.time
        return travel + span * (velocity - span * self._weights[0] * force / self._mass)

    @property
    def _weights(self) -> tuple[float, float, float]:
        """The body's own scheme: the old and the new force's parts in the travel, and the new in the kick."""
        time = self._scheme
        if time.theta is not None:
            return time.theta * (1 - time.theta), time.theta**2, time.theta
        return (0.5, 0.0, 0.5) if time.scheme == "verlet" else (1.0, 0.0, 0.0)

    def _give(self, span: float) -> float:
        """How far a unit of the new force moves a free tool."""
        return self._weights[1] * span**2 / self._mass if self._mass else 0.0

    def _fly(self, state: State, before: Record, coasting: np.ndarray) -> _Trial:
        """Collective."""
        span, travel, mass = state.time - before.time, coasting, self._mass
        give, (_, velocity, old) = self._give(span), before.common
        assert mass
        for _ in range(_SETTLING):
            trial = self._try(state, before, travel)
            sums = self._summed(np.vstack([trial.touch.force, trial.touch.overlap > 0]))
            force, touching = self._mobile * sums[:-1], sums[-1]
            miss = coasting - give * force - travel
            if not abs(miss).max() > 1e-14 * (abs(coasting).max() + give * np.abs(force).max()):
                break
            travel = travel + self._yielding(trial, miss, give)
        if not give and touching * self._stiffness * span**2 > mass:
            step = (mass / (2 * touching * self._stiffness)) ** 0.5
            cause = "it is too light for the time step while so many nodes touch it"
            raise on_every_rank(RunError(f"{self._key}.mass: {cause}. Give a time.step under {step:.2g}."))
        kick = span * (old + self._weights[2] * (force - old)) / mass
        return trial._replace(record=trial.record._replace(common=np.array([travel, velocity - kick, force])))

    def _pushed(self, trial: _Trial, moves: np.ndarray) -> np.ndarray:
        springs = trial.touch.springs()
        return np.asarray(sum(along * (stiffness * dot(along, moves)) for along, stiffness in springs))

    def _yielding(self, trial: _Trial, free: np.ndarray, give: float) -> np.ndarray:
        """Collective. What is left of a free tool's move once the springs resist it."""
        axes = np.eye(self._d)
        stiffness = self._summed(np.vstack([self._pushed(trial, axis[:, None]) for axis in axes]))
        return np.linalg.solve(
            axes + give * stiffness.reshape(axes.shape) * self._mobile[:, None], free * self._mobile
        )

    def _summed(self, densities: np.ndarray) -> np.ndarray:
        """Collective. Over the nodes' volumes, rounded only once so that the ranks cannot show."""
        rows = np.hstack(self.body.comm.allgather(densities[:, densities.any(axis=0)]))
        return (
            np.array([fsum(row) if np.isfinite(row).all() else np.nan for row in rows])
            * self.body.lattice.cell_volume
        )

    def _fault(self, trial: _Trial, most: float, fault: str, advice: str) -> str | None:
        """A message, if a node overlaps the tool by more than so many spacings."""
        if not (overlap := trial.touch.overlap).max(initial=0) > most * self._spacing:
            return None
        place = describe(trial.points[:, overlap.argmax()])
        return f"{self._key}: {fault}, by {overlap.max():.3g} at {place}. {advice}"
