"""What every force on the nodes provides."""

from abc import ABC, abstractmethod

import numpy as np

from ..body import Body, State


class Term(ABC):
    """Collective. It sees the whole state, so it may depend on displacement, velocity and time.

    Work is this rank's sum over nodes of force density times travel.
    """

    def __init__(self, body: Body) -> None:
        self.body = body

    @abstractmethod
    def apply(self, state: State) -> None:
        """Add its force density to the state's."""

    def tangent(self, state: State, direction: np.ndarray, out: np.ndarray) -> None:  # noqa: B027
        """Add (∂force/∂displacement) direction to `out`, at a state that it has been applied to."""

    def step_limit(self) -> float:
        """The longest explicit step that would be stable under this force alone."""
        return np.inf

    def begin_step(self, state: State) -> None:  # noqa: B027
        """Note what `end_step` needs, before the state changes."""

    def end_step(self, state: State) -> float:
        """The work that it did in the step. A force with a potential does none."""
        return 0.0

    def deferred_work(self, state: State) -> float:
        """Work that depends only on where the nodes have got to, and so need not be booked in each step."""
        return 0.0
