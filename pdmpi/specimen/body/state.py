"""What changes as a run goes on.

Each piece is declared once, in `State`. Its allocation, halo exchange, checkpoint, trial copy and part in the
memory estimate follow from that.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeVar

import numpy as np

from pdmpi.compute import BondSet, History, Medium
from pdmpi.materials import Law

from .variables import (
    BondBits,
    BondValues,
    LatticeVariable,
    NodalVector,
    Record,
    Records,
    ReleasedEnergy,
    Shared,
    Summed,
    ThermalField,
    Variable,
)

Kind = TypeVar("Kind", bound=Variable)


def _declared(variable: Variable) -> Any:
    return field(metadata={"variable": variable})


@dataclass
class State:
    """Fields are (d, size), zero wherever there is no material. Between steps the ghosts are current."""

    displacement: np.ndarray = _declared(NodalVector(ghosts=True, on_trial=True))
    velocity: np.ndarray = _declared(NodalVector())
    force: np.ndarray = _declared(NodalVector(stored=False, on_trial=True))  # per volume: bonds and loads
    temperature: np.ndarray = _declared(ThermalField(on_trial=True))
    heating: np.ndarray = _declared(ThermalField(on_trial=True))  # its rate of change, in the last step
    intact: BondSet = _declared(BondBits())
    history: History | None = _declared(BondValues())
    released: np.ndarray | None = _declared(ReleasedEnergy())
    step: int = _declared(Shared(int))
    time: float = _declared(Shared(float, on_trial=True))
    work: float = _declared(Summed())  # what loads and constraints have put in
    dissipated: float = _declared(Summed())  # what damping, friction and the jumps of implicit steps took out
    friction: float = _declared(Summed())  # its part of that
    records: dict[str, list[Record]] = _declared(Records())  # what contacts remember
    counts: dict[str, int] = _declared(Shared(dict))  # a solver's running totals
    controls: dict[str, float] = _declared(Shared(dict))  # as a script has last set them
    cracks: list[Any] = _declared(Shared(list))  # the points of each that a script has added

    @classmethod
    def at_rest(cls, medium: Medium) -> Self:
        return cls(**{name: variable.create(medium) for name, variable in variables(Variable)})

    @property
    def ghosted(self) -> list[np.ndarray]:
        """The fields that a node reads at its neighbours."""
        return [getattr(self, name) for name in _GHOSTED]

    def trial(self, medium: Medium) -> Self:
        """A state for a solver to work on. It shares all that a solve does not change."""
        return replace(self, **{name: v.create(medium) for name, v in variables(Variable) if v.on_trial})

    def carried(self, medium: Medium, to: Medium) -> Self:
        """The same state, in a medium that differs by its cracks."""
        parts = {
            name: v.carried(v.create(to), to, getattr(self, name), medium) for name, v in variables(Variable)
        }
        return type(self)(**parts)

    def accept(self, trial: Self) -> None:
        """Take over a solver's result. A failed step needs no undoing, since it never gets here."""
        for name, variable in variables(Variable):
            if variable.on_trial:
                setattr(self, name, variable.assign(getattr(self, name), getattr(trial, name)))


def variables(kind: type[Kind]) -> Iterator[tuple[str, Kind]]:
    """The pieces of the state that are of a kind, with their names."""
    declared = ((entry.name, entry.metadata["variable"]) for entry in fields(State))
    return ((name, variable) for name, variable in declared if isinstance(variable, kind))


def stored_variables(law: Law, thermal: bool) -> dict[str, LatticeVariable]:
    """Those that a checkpoint holds as arrays over the lattice."""
    return {
        name: v
        for name, v in variables(LatticeVariable)
        if v.stored and v.entries(law) and thermal >= v.thermal
    }


def state_bytes(law: Law, thermal: bool) -> int:
    """In memory, for each node."""
    return sum(
        variable.bytes(law) for _, variable in variables(LatticeVariable) if thermal >= variable.thermal
    )


_GHOSTED = [name for name, variable in variables(NodalVector) if variable.ghosts]
