"""Contact between any two pieces of material that no bond joins. For explicit schemes."""

import numpy as np

from pdmpi.core.parallel import everywhere
from pdmpi.core.vectors import dot
from pdmpi.physics.term import Term
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.connectivity import Connectivity

from .law import ContactLaw, Touch, drag_energy, lattice_stiffness
from .overlap import Balls, Field, Pressed, joined
from .pairs import SIGHT, SKIN, CandidatePairs, sums
from .radii import Radii
from .records import Record
from .spheres import ContactSpheres
from .tables import Contact

_LAYER = 1.5  # the longest bond whose lack exposes a node
_BACKING = 2.0  # likewise under a surface inside the box, whose balls rest on two nodes each
_LOOK_EVERY = 20  # steps, for nodes that new cracks have exposed
_SHARE = 0.25  # of a tool's stiffness: both sides yield, and each presses on the other
_NAME = "[contact]"  # of its records, which no tool can have


class BodyContact(Term):
    """Its records are the nodes at new cracks, and each contact's friction: its label, and then its drag.

    The forces depend on those and on the nodes' places alone, and not on when the pairs were last found.
    """

    supports = False

    def __init__(self, body: Body, table: Contact, radii: Radii) -> None:
        super().__init__(body)
        self._connectivity, self._radii, self._spacing = Connectivity(body), radii, body.lattice.spacing
        self._law = ContactLaw(_SHARE * lattice_stiffness(body), table.friction, 0.0)
        self._first_exposed, self._cut = (
            self._connectivity.exposed(_LAYER, _BACKING),
            self._connectivity.cut(),
        )
        # Nothing pushes at rest: a node that starts within the field has its own level.
        self._at_rest, self._restored = np.zeros(len(self._first_exposed)), True
        self._expose(np.zeros(0, np.int64))
        self._search(self._spheres.at_rest)
        self._at_rest = self._field.strength(self._candidates.found_at)[0]
        self._field.levels = np.maximum(self._field.levels, self._at_rest)

    def start(self, state: State) -> None:
        nothing = np.zeros(0, np.int64)
        state.records[_NAME] = [
            Record(state.time, nothing, nothing, np.zeros((rows, 0))) for rows in (0, 1 + len(state.force))
        ]

    def apply(self, state: State) -> None:
        with self.body.timer("contact"):
            moves = self._keep_pairs_current(state)
            candidates, before = self._candidates, state.records[_NAME][1]
            moves = candidates.gather_moves(moves)
            self._pressed = pressed = joined(self._field.pressed(moves), self._balls.pressed(moves))
            self._touch = touch = self._rub(pressed, before, state)
            pushes = pressed.gradients * (touch.stiffness * touch.overlap)[pressed.links]
            self._forces = pushes + pressed.shares * touch.drag.take(pressed.links, axis=1)
            self._add(state.force, pressed, self._forces)
            self._record = Record(
                state.time,
                before.common,
                candidates.keys[pressed.nodes],
                np.vstack([pressed.labels, touch.drag]),
            )

    def end_step(self, state: State) -> float:
        if self._law.friction:
            volume, stiffness = self.body.lattice.cell_volume, self._law.stiffness
            self._touch.book_friction(state, self._dragged, self._slid, volume)
            stored = drag_energy(state.records[_NAME][1].values[1:], stiffness)
            ended = (stored - drag_energy(self._dragged, stiffness)) * volume
            state.friction, state.dissipated = state.friction + ended, state.dissipated + ended
            state.records[_NAME][1] = self._record
        return 0.0

    def energy(self, state: State) -> float:
        return self._touch.energy

    def stress(self) -> np.ndarray:
        pressed, indices = self._pressed, self._candidates.indices
        return (
            self._forces
            @ (indices[:, pressed.others] - indices[:, pressed.nodes[pressed.links]]).T
            * self._spacing
        )

    def _keep_pairs_current(self, state: State) -> np.ndarray:
        """Gives the own balls' moves."""
        body, records = self.body, state.records[_NAME]
        if self._restored:  # after a restart the records have every rank's nodes
            records[:], self._restored = (record.owned_in(body.layout) for record in records), False
        elif state.step % _LOOK_EVERY == 0 and (body.law.can_break or body.law.has_damage):
            keys = self._connectivity.cracked(_LAYER)
            records[0] = records[0]._replace(keys=keys, values=np.zeros((0, len(keys))))
        if cracked := len(records[0].keys) > self._cracked_count:
            self._expose(records[0].keys)
        moves = self._spheres.moves(state.displacement)
        if not everywhere(body.comm, not (cracked or self._candidates.is_outdated(moves))):
            self._search(moves)
        return moves

    def _expose(self, cracked: np.ndarray) -> None:
        self._cracked_count, self._exposed = len(cracked), np.union1d(self._first_exposed, cracked)
        self._spheres = ContactSpheres(self.body, self._connectivity, self._radii, self._exposed)
        self._first = np.searchsorted(self._exposed, self._first_exposed)
        self._areas, self._in_family = np.ones(len(self._exposed)), np.zeros(len(self._exposed))
        self._areas[self._first] = self._spheres.cover.areas[self._first]  # they stay 1 on a new crack
        self._in_family[np.searchsorted(self._exposed, cracked)] = 1 + SKIN
        self._in_family[np.isin(self._exposed, self._cut)] = SIGHT

    def _search(self, moves: np.ndarray) -> None:
        """Collective."""
        spheres, first = self._spheres, self._first
        self._candidates = candidates = CandidatePairs(
            self.body, self._connectivity, self._exposed, moves, self._in_family
        )
        spheres.join(candidates)
        radii, areas = candidates.visitors.gather(np.array([spheres.cover.radii, self._areas]))
        self._field = Field(candidates, radii, areas)
        self._field.levels[first] = np.maximum(self._field.levels[first], self._at_rest)
        self._balls = Balls(
            candidates, radii, candidates.gather_vectors(spheres.at_rest), self.body, self._connectivity
        )

    def _rub(self, pressed: Pressed, before: Record, state: State) -> Touch:
        count, time = len(pressed.nodes), state.time
        normal = sums(pressed.links, pressed.gradients, count)
        normal /= np.maximum(np.sqrt(dot(normal, normal)), 1e-300)
        self._slid, self._dragged = np.zeros((2, *normal.shape))
        if self._law.friction:
            velocities = self._candidates.gather_vectors(self._spheres.velocities(state.velocity))
            theirs = sums(pressed.links, pressed.shares * velocities.take(pressed.others, axis=1), count)
            self._slid = (velocities.take(pressed.nodes, axis=1) - theirs) * (time - before.time)
            # As complex numbers, a node's key and a label make one thing to match.
            names = (
                self._candidates.keys[pressed.nodes] + 1j * pressed.labels,
                before.keys + 1j * before.values[0],
            )
            _, now, then = np.intersect1d(*names, assume_unique=True, return_indices=True)
            self._dragged[:, now] = before.values[1:, then]
        sticking = self._dragged - self._law.stiffness * self._slid
        touch = Touch.of(self._law, normal, pressed.overlap * self._spacing, sticking)
        return touch if time > before.time else touch._replace(drag=self._dragged)

    def _add(self, force: np.ndarray, pressed: Pressed, forces: np.ndarray) -> None:
        """Each link's force to its node, and the opposite to the other, in an order that no cut changes."""
        candidates, nodes = self._candidates, pressed.nodes[pressed.links]
        kinds = (pressed.labels[pressed.links] < 0) + 4 * np.array(
            [candidates.keys[pressed.others], candidates.keys[nodes]]
        )
        members, order = np.concatenate([nodes, pressed.others]), (kinds + [[0], [2]]).ravel()
        self._spheres.push(force, *candidates.summed(members, order, np.hstack([forces, -forces])))
