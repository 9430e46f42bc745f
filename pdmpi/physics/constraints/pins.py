"""Pins and rollers: constraints on the mean motion of the nodes round a point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.core.parallel import agreed, everywhere, total
from pdmpi.physics.term import Spring, Term
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.nodes import describe
from pdmpi.specimen.surface.patch import find_patch

from .holds import Hold, holds_of
from .table import Constraint

_ON_A_MIRROR = 1e-9  # the size of the weights of a component that its mirror holds already


class Pinned(NamedTuple):
    """What they prescribe for the end of a step."""

    rows: np.ndarray  # the holds that are not yet released
    displacement: np.ndarray
    velocity: np.ndarray


class Pins(Term):
    """Each hold is a row of weights over some components of nodes, which all ranks know.

    It must be the last term, since it takes out of the force whatever would move the pins.
    """

    supports, is_reaction = False, True

    def __init__(self, body: Body, tables: Sequence[Constraint], held: np.ndarray) -> None:
        """`held` are the places in a flattened field that regions hold."""
        super().__init__(body)
        lattice, d, self._tables = body.lattice, body.lattice.dimension, tables
        pins = {n: np.array(c.point) for n, c in enumerate(tables) if c.point}
        patches = {number: find_patch(body, point) for number, point in pins.items()}
        with agreed(body.comm):
            for number in (number for number, patch in patches.items() if not patch):
                place = describe(pins[number])
                raise CaseError(
                    f"constraint[{number}].point: {place} is off the body. Check its units; for a pin in a"
                    " hole, fill the hole or put a rigid cylinder in it."
                )
            self.holds = [
                h
                for n, point in pins.items()
                for h in holds_of(body, tables[n], n, point[:, None], np.zeros(1, int))
            ]
        keys = np.unique(np.hstack([lattice.keys(patch.indices) for patch in patches.values() if patch]))
        self._means = {number: np.zeros((d, d, len(keys))) for number in pins}
        for number, patch in patches.items():
            assert patch
            slots = np.searchsorted(keys, lattice.keys(patch.indices))
            self._means[number][range(d), range(d)] = [
                np.bincount(slots, w, len(keys)) for w in patch.weights
            ]
        self.holds = [hold for hold in self.holds if not self._is_held_by_a_mirror(hold)]
        self._weights = np.array([self._means[h.number][h.axis] for h in self.holds]).reshape(
            -1, d * len(keys)
        )
        indices = lattice.indices(keys)
        self._own = np.tile(own := body.layout.owned.holds(indices), d)
        self._dofs = (body.layout.flat(indices[:, own]) + body.layout.size * np.arange(d)[:, None]).ravel()
        self._mobility = 1 / self._spread(body.density_at(self._dofs))
        self._require_independent(held)
        self._rows = np.arange(len(self.holds))

    def motion(self, displacement: np.ndarray, start: float, end: float, instant: float) -> Pinned:
        """For a step from `start`. Those of its pins hold until the next call."""
        self._rows = rows = np.flatnonzero([hold.lasts(start, end) for hold in self.holds])
        now = self._weights @ self._gather(displacement)
        moves = [np.hstack(self.holds[row].move(now[row], start, end, instant)) for row in rows]
        return Pinned(rows, *np.reshape(moves, (-1, 2)).T)

    def lift(self, field: np.ndarray, rows: np.ndarray, targets: np.ndarray, out: np.ndarray) -> None:
        """Add to `out` the change, as forces at the pins would make it, that gives a field these means."""
        gaps = targets - self._weights[rows] @ self._gather(field)
        out.reshape(-1)[self._dofs] += (self._pulls(rows, gaps) @ self._weights[rows] * self._mobility)[
            self._own
        ]

    def restrict(self, vector: np.ndarray) -> None:
        """Take out of a flattened field whatever would move the pins."""
        weights = self._weights[self._rows]
        parts = np.linalg.solve(weights @ weights.T, weights @ self._gather(vector))
        vector[self._dofs] -= (parts @ weights)[self._own]

    def restraints(self, motions: np.ndarray) -> np.ndarray:
        """(motions, pins): how far flattened fields move them."""
        return np.array([self._weights[self._rows] @ self._gather(motion) for motion in motions])

    def apply(self, state: State) -> None:
        self._acceleration = self._weights @ (self._mobility * self._gather(state.force))
        rows = np.flatnonzero([hold.lasts(state.time, state.time) for hold in self.holds])
        pulls = self._pulls(rows, self._acceleration[rows])
        state.force.reshape(-1)[self._dofs] -= (pulls @ self._weights[rows])[self._own]

    def springs(self) -> list[Spring]:
        """One node stands for each, so that a coarse model is held, and yet free to turn."""
        body, springs, (lame, shear) = self.body, [], self.body.law.moduli
        for row in self._rows:
            heaviest = self._weights[row].argmax()
            if self._own[heaviest]:
                axis, place = divmod(self._dofs[self._own[:heaviest].sum()], body.layout.size)
                stiffness = np.array([(lame + 2 * shear) / body.lattice.spacing**2])
                springs.append(
                    Spring(np.array([place]), np.eye(body.lattice.dimension)[:, [axis]], stiffness, 0)
                )
        return springs

    def open_ledger(self, state: State) -> None:
        self._rows = np.flatnonzero([hold.lasts(state.time, state.time) for hold in self.holds])
        self._resisting = self._reactions = -self._by_row(self._acceleration)
        self._displacement = self._gather(state.displacement)

    def begin_step(self, state: State) -> None:
        self._start, self._velocity = state.time, self._weights @ self._gather(state.velocity)

    def end_step(self, state: State) -> float:
        displacement, velocity = map(self._gather, (state.displacement, state.velocity))
        velocity, resisting = self._weights @ velocity, -self._by_row(self._acceleration)
        impulse = self._by_row(velocity - self._velocity)
        travel = self._weights @ (displacement - self._displacement)
        work = (impulse @ (velocity + self._velocity) + (resisting + self._resisting) @ travel) / 2
        self._reactions = resisting + impulse / (state.time - self._start)
        self._resisting, self._displacement = resisting, displacement
        return float(work) * (self.body.comm.rank == 0)

    def readings(self, state: State) -> dict[str, np.ndarray]:
        readings, lattice = {}, self.body.lattice
        for number, means in self._means.items():
            if name := self._tables[number].name:
                readings[f"reaction_{name}_"] = force = np.zeros(lattice.dimension)
                readings[f"travel_{name}_"] = means.reshape(len(means), -1) @ self._displacement
                for hold, reaction in zip(self.holds, self._reactions, strict=True):
                    force[hold.axis] += reaction * lattice.cell_volume * (hold.number == number)
        return readings

    def _pulls(self, rows: Sequence[int] | np.ndarray, accelerations: np.ndarray) -> np.ndarray:
        """The forces, per cell volume, that give these rows' means those accelerations."""
        weights = self._weights[rows]
        return np.linalg.solve((weights * self._mobility) @ weights.T, accelerations)

    def _by_row(self, accelerations: np.ndarray) -> np.ndarray:
        """Likewise for all rows; zero for those that are released."""
        pulls = np.zeros(len(self.holds))
        pulls[self._rows] = self._pulls(self._rows, accelerations[self._rows])
        return pulls

    def _gather(self, field: np.ndarray) -> np.ndarray:
        return self._spread(field.take(self._dofs))

    def _spread(self, own: np.ndarray | float) -> np.ndarray:
        """To all ranks. Each entry has one owner, so the sum is exact."""
        values = np.zeros(len(self._own))
        values[self._own] = own
        return total(self.body.comm, values)

    def _is_held_by_a_mirror(self, hold: Hold) -> bool:
        held = abs(self._means[hold.number][hold.axis]).max() < _ON_A_MIRROR
        with agreed(self.body.comm):
            if held and not (hold.steady and not hold.value(0).any()):
                axis = "xyz"[hold.axis]
                raise CaseError(f"constraint[{hold.number}].point: on a mirror it cannot move along {axis}.")
        return held

    def _require_independent(self, held: np.ndarray) -> None:
        free = ~np.isin(self._dofs, held)
        for row, hold in enumerate(self.holds):
            clear = everywhere(self.body.comm, bool(free[self._weights[row, self._own] != 0].all()))
            with agreed(self.body.comm):
                if not clear or np.linalg.cond(self._weights[: row + 1]) > 1e3:
                    raise CaseError(
                        f"constraint[{hold.number}].point: another constraint holds {'xyz'[hold.axis]} within"
                        " two horizons of it. Move one of them, or leave that component out."
                    )
