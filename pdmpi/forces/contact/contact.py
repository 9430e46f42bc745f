"""Contact between any two pieces of material that no bond joins. For explicit schemes."""

import numpy as np

from ...body import Body, State
from ...body.joints import Joints
from ...body.radii import Radii
from ...body.variables import Record
from ...geometry.solids import dot
from ...parallel import everywhere
from ..term import Term
from .crowd import Crowd, sums
from .lining import Lining
from .pressing import RANGE, Balls, Field, Pressed, joined
from .touch import ContactLaw, Touch, drag_energy, lattice_stiffness

_SKIN = 0.4  # spacings
_LAYER, _CRACK_LAYER = 2.0, 1.5  # the longest bond whose lack exposes a node: at first, and later
_LOOK_EVERY = 20  # steps, for nodes that new cracks have exposed
_SHARE = 0.25  # of a tool's stiffness: both sides yield, and each presses on the other
_NAME = "[contact]"  # of its records, which no tool can have


class Contact(Term):
    """Its records are the exposed nodes, and the friction at each contact: its label, and then its drag.

    The forces depend on those and on the nodes' places alone, and not on when the pairs were last found.
    """

    def __init__(self, body: Body, radii: Radii) -> None:
        super().__init__(body)
        assert body.case.contact
        self._joints, self._radii, self._spacing = Joints(body), radii, body.lattice.spacing
        self._law = ContactLaw(_SHARE * lattice_stiffness(body.plan), body.case.contact.friction, 0.0)
        # Nothing pushes at rest: a node that starts within the field has its own level.
        self._first_exposed = self._joints.exposed(_LAYER, at_first=True)
        self._at_rest = np.zeros(len(self._first_exposed))
        self._search(self._first_exposed, body.layout.zeros(body.lattice.dimension))
        self._at_rest = self._field.strength(self._crowd.found_at)[0]
        self._exposed: np.ndarray | None = None

    def step_limit(self) -> float:
        return self.body.plan.bulk_step_limit

    def start(self, state: State) -> None:
        nothing, d = np.zeros(0, np.int64), len(state.force)
        exposed = Record(state.time, nothing, self._first_exposed, np.zeros((0, len(self._first_exposed))))
        state.records[_NAME] = [exposed, Record(state.time, nothing, nothing, np.zeros((1 + d, 0)))]

    def apply(self, state: State) -> None:
        with self.body.timer("contact"):
            moves = self._keep_pairs_current(state)
            crowd, before, d = self._crowd, state.records[_NAME][1], len(state.force)
            if self._law.friction:
                moves = np.vstack([moves, self._lining.velocities(state.velocity)])
            moves = crowd.visitors.gather(moves)
            pressed = joined(self._field.pressed(moves[:d]), self._balls.pressed(moves[:d]))
            self._touch = touch = self._rub(pressed, before, moves[d:], state.time)
            pushes = pressed.gradients * (touch.stiffness * touch.overlap)[pressed.links]
            self._add(state.force, pressed, pushes + pressed.shares * touch.drag.take(pressed.links, axis=1))
            self._record = Record(
                state.time, before.common, crowd.keys[pressed.nodes], np.vstack([pressed.labels, touch.drag])
            )

    def end_step(self, state: State) -> float:
        if self._law.friction:
            volume, stiffness = self.body.lattice.cell_volume, self._law.stiffness
            self._touch.book_friction(state, self._dragged, self._slid, volume)
            ended = drag_energy(state.records[_NAME][1].values[1:], stiffness) - drag_energy(
                self._dragged, stiffness
            )
            state.friction, state.dissipated = (
                state.friction + ended * volume,
                state.dissipated + ended * volume,
            )
            state.records[_NAME][1] = self._record
        return 0.0

    def energy(self) -> float:
        return self._touch.energy

    def _keep_pairs_current(self, state: State) -> np.ndarray:
        """Gives the own balls' moves."""
        body, records = self.body, state.records[_NAME]
        if self._exposed is None:  # after a restart the records have every rank's nodes
            records[:] = (
                record.of(body.layout.owned.holds(body.lattice.indices(record.keys))) for record in records
            )
            records[0] = records[0]._replace(keys=np.sort(records[0].keys))
        elif state.step % _LOOK_EVERY == 0 and (body.law.can_break or body.law.has_history):
            keys = np.union1d(self._exposed, self._joints.exposed(_CRACK_LAYER))
            if len(keys) > len(self._exposed):
                records[0] = records[0]._replace(keys=keys, values=np.zeros((0, len(keys))))
        moves = self._lining.moves(state.displacement)
        moved = moves - self._crowd.found_at[:, : self._crowd.visitors.own]
        current = records[0].keys is self._exposed and not dot(moved, moved).max(initial=0) > (_SKIN / 2) ** 2
        if not everywhere(body.comm, current):
            self._exposed = records[0].keys
            self._search(self._exposed, state.displacement)
            return self._lining.moves(state.displacement)
        return moves

    def _search(self, exposed: np.ndarray, u: np.ndarray) -> None:
        self._lining = lining = Lining(self.body, self._joints, self._radii, exposed)
        self._crowd = crowd = Crowd(self.body, self._joints, exposed, lining.moves(u), RANGE + _SKIN)
        lining.join(crowd)
        first, areas = (
            np.searchsorted(exposed, self._first_exposed),
            np.ones(len(exposed)),
        )  # 1 on a new crack
        areas[first] = lining.cover.areas[first]
        radii, areas, *at_rest = crowd.visitors.gather(np.vstack([lining.cover.radii, areas, lining.at_rest]))
        self._field = Field(crowd, radii, areas)
        self._field.levels[first] = np.maximum(self._field.levels[first], self._at_rest)
        self._balls = Balls(crowd, radii, np.array(at_rest), self.body, self._joints, _SKIN)

    def _rub(self, pressed: Pressed, before: Record, velocities: np.ndarray, time: float) -> Touch:
        count = len(pressed.nodes)
        normal = sums(pressed.links, pressed.gradients, count)
        normal /= np.maximum(np.sqrt(dot(normal, normal)), 1e-300)
        self._slid, self._dragged = np.zeros((2, *normal.shape))
        if self._law.friction:
            theirs = sums(pressed.links, pressed.shares * velocities.take(pressed.others, axis=1), count)
            self._slid = (velocities.take(pressed.nodes, axis=1) - theirs) * (time - before.time)
            # As complex numbers, a node's key and a label make one thing to match.
            names = self._crowd.keys[pressed.nodes] + 1j * pressed.labels, before.keys + 1j * before.values[0]
            _, now, then = np.intersect1d(*names, assume_unique=True, return_indices=True)
            self._dragged[:, now] = before.values[1:, then]
        sticking = self._dragged - self._law.stiffness * self._slid
        touch = Touch.of(self._law, normal, pressed.overlap * self._spacing, sticking)
        return touch if time > before.time else touch._replace(drag=self._dragged)

    def _add(self, force: np.ndarray, pressed: Pressed, forces: np.ndarray) -> None:
        """Each link's force to its node, and the opposite to the other, in an order that no cut changes."""
        crowd, nodes = self._crowd, pressed.nodes[pressed.links]
        kinds = (pressed.labels[pressed.links] < 0) + 4 * np.array(
            [crowd.keys[pressed.others], crowd.keys[nodes]]
        )
        members, order = np.concatenate([nodes, pressed.others]), (kinds + [[0], [2]]).ravel()
        self._lining.push(force, *crowd.summed(members, order, np.hstack([forces, -forces])))
