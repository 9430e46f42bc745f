"""What every force on the nodes provides."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from pdmpi.specimen.body import Body, State


class Spring(NamedTuple):
    """Springs that tie nodes to the ground."""

    places: np.ndarray  # distinct, in a field
    direction: np.ndarray  # (d, n)
    stiffness: np.ndarray  # force density per displacement
    extent: float  # the size of the coordinates from which their length is found, and so of its rounding


class Term(ABC):
    """Collective. It sees the whole state, so it may depend on displacement, velocity and time.

    Work is this rank's sum over nodes of force density times travel.
    """

    def __init__(self, body: Body) -> None:
        self.body = body

    def start(self, state: State) -> None:  # noqa: B027
        """Give its own part of the state the value at time zero."""

    @abstractmethod
    def apply(self, state: State) -> None:
        """Add its force density to the state's."""

    def tangent(self, state: State, direction: np.ndarray, out: np.ndarray) -> None:  # noqa: B027
        """Add (∂force/∂displacement) direction to `out`, at a state that it has been applied to."""

    def springs(self) -> list[Spring]:
        """For a preconditioner: what holds the body, at the state that it was last applied to."""
        return []

    def energy(self) -> float:
        """Likewise the energy densities in its contacts, summed over this rank's nodes."""
        return 0.0

    def stress(self) -> np.ndarray | float:
        """Likewise (d, d) stresses, for a force between nodes."""
        return 0.0

    def readings(self) -> dict[str, np.ndarray]:
        """Likewise numbers and vectors for the history, by their columns' names less the axis."""
        return {}

    def step_limit(self) -> float:
        """The longest explicit step that would be stable under this force alone."""
        return np.inf

    def open_ledger(self, state: State) -> None:  # noqa: B027
        """The run goes on from this state, which it has been applied to."""

    def begin_step(self, state: State) -> None:  # noqa: B027
        """Note what `end_step` needs, before the state changes."""

    def end_step(self, state: State) -> float:
        """The work that it did in the step. A force with a potential does none."""
        return 0.0

    def deferred_work(self, state: State) -> float:
        """Work that depends only on where the nodes have got to, and so need not be booked in each step."""
        return 0.0
