"""What every time scheme provides."""

from abc import ABC, abstractmethod

from pdmpi.physics import Forces
from pdmpi.specimen.body import State


class Stepper(ABC):
    """Collective. Moves a state, whose force must be current, and keeps it so."""

    def __init__(self, forces: Forces, state: State, step_size: float) -> None:
        self.forces, self.body, self.state, self.step_size = forces, forces.body, state, step_size
        forces.open_ledger(state)

    @abstractmethod
    def advance(self, time: float) -> bool:
        """Take one step, to this time. False if this rank's values are no longer finite."""

    def settle(self) -> None:
        """Finish whatever `advance` put off, so that the state can be read. Never changes a later result."""
        self.forces.settle(self.state)

    def close(self) -> None:  # noqa: B027
        """Free what only all ranks together can free."""
