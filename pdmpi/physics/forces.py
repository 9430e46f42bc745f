"""All that acts on a body, and the ledger of its work."""

from functools import cached_property
from typing import Any

import numpy as np

from pdmpi.specimen.body import Body, State

from .bonds import Bonds
from .constraints.constraints import Constraints, Motion
from .contact import Contact, RigidTool
from .contact.radii import Radii
from .damping import Damping
from .heat.thermal import Conduct, Thermal
from .imposed import Imposed, MeanStrain
from .loads.loads import Loads
from .term import Spring, Term


class Forces:
    """Collective. Call `begin_step` before a step changes the state, and `end_step` once it is accepted."""

    def __init__(self, body: Body) -> None:
        self.body, self.bonds, self.loads = body, Bonds(body), Loads(body)
        radii = Radii(body.nodes)
        self.tools = [
            RigidTool(body, name, number, radii) for number, name in enumerate(body.case.named_tools())
        ]
        self._contacts: list[Term] = [*self.tools, *([Contact(body, radii)] if body.case.contact else [])]
        self.constraints, self.damping = Constraints(body), Damping(body)
        self.pins, self.thermal = self.constraints.pins, Thermal(body) if body.case.temperature else None
        mean_strain = MeanStrain(body, self._virial) if body.case.domain.mean_strain else None
        self.imposed: list[Imposed] = [term for term in (self.thermal, mean_strain) if term]
        self._others: list[Term] = [self.loads, *self._contacts, *filter(None, [self.pins])]
        self._terms = [self.bonds, *self._others, *self.imposed]
        self._settled = 0.0

    @cached_property
    def step_limit(self) -> float:
        """The longest stable explicit step. Stiffnesses add up, and with them the squared frequencies."""
        terms = self.bonds, self.loads, *self._contacts[:1]  # all are as stiff, and press on different nodes
        limits = [limit for term in terms if (limit := term.step_limit()) < np.inf]
        limit = limits[0] if len(limits) == 1 else sum(limit**-2 for limit in limits) ** -0.5
        return min(limit, self.thermal.step_limit()) if self.thermal else limit

    def start(self, state: State) -> None:
        """All but the imposed strains, which come before the fields."""
        for term in self._others:
            term.start(state)

    def update(self, state: State, breaking: bool = True) -> None:
        """Bring the state's force and ghosts up to date. With `breaking`, overstretched bonds break first."""
        for imposed in self.imposed:
            imposed.apply(state)
        self.bonds.apply(state, breaking)
        with self.body.timer("loads"):
            for term in self._others:
                term.apply(state)

    def warm(self, state: State, later: State, time: float, conduct: Conduct | None = None) -> None:
        """See `Thermal.advance`. The force must be current."""
        if self.thermal:
            self.thermal.advance(state, later, time, conduct)

    def tangent(self, state: State, direction: np.ndarray, out: np.ndarray) -> None:
        """(∂force/∂displacement) direction, at a state that is up to date."""
        for term in self._terms:
            term.tangent(state, direction, out)

    def springs(self) -> list[Spring]:
        return [spring for term in self._terms for spring in term.springs()]

    def contact_energy(self) -> float:
        """This rank's part."""
        return sum(term.energy() for term in self._terms) * self.body.lattice.cell_volume

    def readings(self) -> dict[str, np.ndarray]:
        return {name: vector for term in self._terms for name, vector in term.readings().items()}

    def open_ledger(self, state: State) -> None:
        """Work is booked from this state on, whose force must be current."""
        self._settled = self._deferred_work(state)
        self.constraints.start(state)
        for term in self._terms:
            term.open_ledger(state)

    def begin_step(self, state: State, motion: Motion) -> None:
        for term in self._terms:
            term.begin_step(state)
        self.constraints.begin_step(state, motion)

    def end_step(self, state: State) -> None:
        work = 0.0
        for term in self._terms:
            work += term.end_step(state)
        if work := work + self.constraints.end_step(state):
            state.work += float(work) * self.body.lattice.cell_volume

    def settle(self, state: State) -> None:
        """Bring the state's `work` up to date."""
        before, self._settled = self._settled, self._deferred_work(state)
        state.work += self._settled - before

    def _virial(self) -> Any:
        return sum(term.stress() for term in self._others)

    def _deferred_work(self, state: State) -> float:
        return sum(term.deferred_work(state) for term in self._terms) * self.body.lattice.cell_volume
