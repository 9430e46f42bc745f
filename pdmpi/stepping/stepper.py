"""What every time scheme provides."""

from abc import ABC, abstractmethod

from ..body import Body, State
from ..body.ledger import Ledger


class Stepper(ABC):
    """Collective. Moves a state, whose force must be current, and keeps it so."""

    def __init__(self, body: Body, state: State, step_size: float) -> None:
        self.body, self.state, self.step_size = body, state, step_size
        self.ledger = Ledger(body, state)

    @abstractmethod
    def advance(self, time: float) -> bool:
        """Take one step, to this time. False if this rank's values are no longer finite."""

    def settle(self) -> None:
        """Finish whatever `advance` put off, so that the state can be read. Never changes a later result."""
        self.ledger.settle()

    def close(self) -> None:  # noqa: B027
        """Free what only all ranks together can free."""
