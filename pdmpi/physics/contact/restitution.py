"""A given coefficient of restitution, by Newton's rule for each collision as a whole.

An impact's energy is stored in the bodies, and hardly any in the contact's stiff springs; so no dashpot there
could take a set share of it. Two pieces collide elastically until, as rigid bodies, they part at e times the
speed of the impact. What they push with after that is cancelled by a braking force, spread over their masses.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pdmpi.physics.constraints.constraints import Constraints
from pdmpi.physics.term import Term
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.pieces import find_pieces

from .records import Record, steps_taken
from .rigid import RigidPieces, exact_sums, in_space
from .tables import PIECES

_LOOK_EVERY = 50  # steps, for pieces that have broken off
_APART = 20  # steps without a touch, after which a collision is over
_LEAST = 0.02  # the coefficient that stands for zero, at which pieces would stay pressed together


class Pushes(NamedTuple):
    """A contact's normal forces on this rank. Each acts on a piece, from another or from a tool (0)."""

    on: np.ndarray
    by: np.ndarray
    points: np.ndarray
    forces: np.ndarray
    stride: np.ndarray  # a tool's, in the last step
    lightness: np.ndarray  # and the inverse of its mass, along each axis


class Colliding(Protocol):
    name: str
    restitution: float

    def pushes(self, state: State, pieces: np.ndarray) -> Pushes:
        """Collective. At the end of a step, given the label of each node's piece."""


class Collisions(NamedTuple):
    """Speeds are times the root of the reduced mass."""

    first: np.ndarray  # the labels of the two pieces
    second: np.ndarray
    work: np.ndarray  # done against their approach
    impact: np.ndarray  # the speed that it stands for, so that a slow squeeze counts too
    speed: np.ndarray  # of parting, in the last step
    push: np.ndarray  # its rate of change under the contact's force, less the braking, at the step's end
    braked: np.ndarray  # the share of the push that is cancelled at the start of the step
    braking: np.ndarray  # and at its end
    apart: np.ndarray  # the steps since they touched


def braking_of(name: str, state: State) -> np.ndarray | float:
    """The force that a tool adds to its push."""
    if not (records := state.records.get(name + PIECES)) or "braking" not in state.declared:
        return 0.0
    return np.asarray(records[0].common[int(state.time > records[0].time)])


class Restitution(Term):
    """The braking is set at the end of a step for the next, and so needs no tangent.

    A contact has two records: a tool's braking at a step's two ends, and its `Collisions`.
    """

    supports = False

    def __init__(self, body: Body, contacts: Sequence[Colliding]) -> None:
        super().__init__(body)
        self._contacts = contacts
        self._is_labelled, self._may_break = False, body.law.can_break or body.law.has_damage

    def meet(self, terms: Sequence[Term]) -> None:
        self._constraints = next(term for term in terms if isinstance(term, Constraints))

    def start(self, state: State) -> None:
        state.records.setdefault(PIECES, [Record.of(state.time, [-_LOOK_EVERY])])
        for contact in self._contacts:
            at_rest = [Record.of(state.time, np.zeros((2, len(state.force)))), Record.of(state.time, [])]
            state.records.setdefault(contact.name + PIECES, at_rest)

    def apply(self, state: State) -> None:
        state.force += state.next_braking if state.time > state.records[PIECES][0].time else state.braking

    def begin_step(self, state: State) -> None:
        self._from = state.displacement.copy()

    def end_step(self, state: State) -> float:
        body, (last,), work = self.body, state.records[PIECES], 0.0
        moves, span = state.displacement - self._from, state.time - last.time
        lost = -float(np.vdot(state.braking + state.next_braking, moves)) / 2 * body.lattice.cell_volume
        state.braking[:], state.next_braking[:] = state.next_braking, 0
        state.records[PIECES] = [last._replace(time=state.time)]
        if steps_taken(state) >= last.common[0] + _LOOK_EVERY if self._may_break else not self._is_labelled:
            state.pieces[:], self._is_labelled = find_pieces(body, None), True
            state.records[PIECES] = [Record.of(state.time, [steps_taken(state)])]
        pieces = state.pieces[0].astype(np.int64)
        for contact in self._contacts:
            pushes, (forces, collisions) = contact.pushes(state, pieces), state.records[contact.name + PIECES]
            work += float(forces.common.mean(axis=0) @ pushes.stride) * (body.comm.rank == 0)
            earlier = Collisions(*collisions.common.reshape(len(Collisions._fields), -1))
            force, rows = self._brake(state, pieces, moves, pushes, earlier, contact.restitution, span)
            state.records[contact.name + PIECES] = [
                Record.of(state.time, [forces.common[1], force]),
                Record.of(state.time, rows),
            ]
        state.dissipated += lost + work
        return work / body.lattice.cell_volume

    def _brake(
        self,
        state: State,
        pieces: np.ndarray,
        moves: np.ndarray,
        pushes: Pushes,
        earlier: Collisions,
        restitution: float,
        span: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Collective. Adds to the next braking of the nodes; and gives that of a tool, and the collisions."""
        body, d = self.body, len(moves)
        own = pushes.on + 1j * pushes.by  # as complex numbers, two labels make one thing to sort
        sides = np.unique(np.hstack(body.comm.allgather(np.unique(own))))
        pairs, of_side = np.unique(
            np.maximum(sides.real, sides.imag) + 1j * np.minimum(sides.real, sides.imag), return_inverse=True
        )
        known = earlier.first + 1j * earlier.second
        apart = np.array(earlier._replace(apart=earlier.apart + 1))
        apart = apart[:, ~np.isin(known, pairs) & (earlier.apart < _APART)]
        if not len(sides):
            return np.zeros(d), apart
        labels, slots = np.unique(sides.real.astype(np.int64), return_inverse=True)
        rigid = RigidPieces(
            body, pieces, labels, state.displacement, moves / span, self._constraints.current.dofs
        )
        own, forces = np.searchsorted(sides, own), in_space(pushes.forces.T)
        moments = np.cross(in_space(pushes.points.T) - rigid.centres[slots[own]], forces)
        wrenches = exact_sums(body.comm, own, np.hstack([forces, moments]).T, len(sides))
        # The force times the speed of parting; and its square over the reduced mass.
        on_a_tool = wrenches[:, :d] * (sides.imag == 0)[:, None]
        parts = (
            (wrenches * rigid.twists[slots]).sum(axis=1) - on_a_tool @ pushes.stride / span,
            (wrenches * rigid.accelerations(slots, wrenches)).sum(axis=1)
            + on_a_tool**2 @ pushes.lightness * body.lattice.cell_volume,
        )
        power, mobility = (np.bincount(of_side, part) for part in parts)
        _, now, then = np.intersect1d(pairs, known, assume_unique=True, return_indices=True)
        last, rate = np.zeros((len(earlier), len(pairs))), np.maximum(np.sqrt(mobility), 1e-100)
        last[:, now], speed = np.array(earlier)[:, then], power / rate * (mobility > 0)
        was, goes_on = Collisions(*last), np.isin(pairs, known[earlier.apart == 0])
        work = np.maximum(was.work - was.push * (speed + was.speed) / 2 * span * goes_on, 0)
        impact = np.maximum(was.impact, np.sqrt(np.minimum(speed, 0) ** 2 + 2 * work))
        # What is set now acts two steps on from the speed that is known.
        gain = (speed - was.speed + rate * span * was.braked) * goes_on
        excess = speed + 2 * gain - max(restitution, _LEAST) * impact
        braking = (excess / (rate * span) - was.braking).clip(0, 1) * (impact > 0)
        rigid.spread(slots, -wrenches * braking[of_side, None], state.next_braking)
        rows = Collisions(
            pairs.real,
            pairs.imag,
            work,
            impact,
            speed,
            rate * (1 - was.braking),
            was.braking,
            braking,
            0 * work,
        )
        return -braking[of_side] @ on_a_tool * body.lattice.cell_volume, np.hstack([rows, apart])
