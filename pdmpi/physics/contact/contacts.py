"""All of a case's contacts as one term, and the watch for a contact that is missing."""

import warnings
from collections.abc import Sequence

import numpy as np

from pdmpi.case import Time
from pdmpi.core.errors import CaseWarning
from pdmpi.physics.term import Terms
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.connectivity import Connectivity

from .bodies import BodyContact
from .law import Stiffness
from .nearby import Roaming
from .pairs import CandidatePairs
from .radii import Radii
from .restitution import Restitution
from .tables import Contact, Tool, named
from .tool import RigidTool

_MISSED = 0.05  # of the most kinetic energy or work that there has been
_WITHIN = 0.5  # spacings between two nodes, at which each is well inside the other's cell


class Contacts(Terms):
    def __init__(
        self, body: Body, tools: Sequence[Tool], contact: Contact | None, time: Time, is_inelastic: bool
    ) -> None:
        self._roaming = Roaming(time.is_implicit)
        shared = radii, _, stiffness = Radii(body.nodes), self._roaming, Stiffness(body)
        self._tools = [
            RigidTool(body, tool, name, f"tool[{n}]", time, shared)
            for n, (name, tool) in enumerate(named(tools).items())
        ]
        contacts: list[RigidTool | BodyContact] = [*self._tools]
        contacts += [BodyContact(body, contact, radii, stiffness)] if contact else []
        braking = [Restitution(body, [c for c in contacts if c.restitution < 1])] if is_inelastic else []
        super().__init__(body, [*contacts, *braking])
        self._watches_impacts, self._most_energy = time.scheme == "theta" and bool(tools), 0.0
        self._end = time.end

    def apply(self, state: State) -> None:
        if self._tools:
            self._roaming.look(state)
        super().apply(state)

    def end_step(self, state: State) -> float:
        work = super().end_step(state)
        if self._watches_impacts:
            self._watch_impacts(state)
        return work

    def step_limit(self) -> float:
        """None is quicker than the quickest material, and they press on different nodes."""
        return self.body.bulk_step_limit

    def ledger(self, state: State) -> dict[str, float]:
        return {"contact": self.energy(state) * self.body.lattice.cell_volume, "friction": state.friction}

    def _watch_impacts(self, state: State) -> None:
        """Collective. A θ step does not see when within it a node touches or lets go."""
        own = [sum(tool.missed for tool in self._tools), self.body.kinetic_energy(state.velocity), state.work]
        missed, *energies = abs(self.body.total(own))
        self._most_energy = max(self._most_energy, *energies)
        if state.time >= self._end * (1 - 1e-12):  # only then is it known how much energy was at stake
            self._watches_impacts = False
            if missed > _MISSED * self._most_energy > 0 and self.body.comm.rank == 0:
                warnings.warn(
                    "time.step: it is too long for a tool's impact. The contact has lost or gained"
                    f" {missed / self._most_energy:.0%} of the energy within steps, so rebounds and forces"
                    f" are wrong. Use verlet, or a step nearer to {self.body.bulk_step_limit:.2g}.",
                    CaseWarning,
                    2,
                )


def interpenetration(body: Body, state: State, time: Time) -> str | None:
    """Collective. A warning, if pieces of a body without [contact] have passed into each other."""
    connectivity = Connectivity(body)
    keys = np.union1d(connectivity.exposed(1), connectivity.cracked(1))
    moves = state.displacement[:, body.layout.flat(body.lattice.indices(keys))] / body.lattice.spacing
    pairs = CandidatePairs(body, connectivity, keys, moves, np.full(len(keys), _WITHIN), _WITHIN)
    if not body.total(np.count_nonzero(~pairs.bonded)):
        return None
    return (
        f"contact: it is off, and by t = {state.time:.6g} pieces of material have passed into each other."
        f" {'Use an explicit scheme with' if time.is_implicit else 'Add'} a [contact] table to make them push."
    )
