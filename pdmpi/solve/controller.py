"""Chooses each step, for every scheme."""

from pdmpi.core.errors import RunError

from .clock import Clock
from .schemes.scheme import Scheme, Unconverged

_SPARE = 2  # halvings, that an abrupt change leaves to the solver


class Controller:
    """Collective. The clock says where steps end. A scheme with a solver may take one in several parts."""

    def __init__(self, scheme: Scheme, clock: Clock, max_halvings: int) -> None:
        self._scheme, self._state, self._clock, self._most = scheme, scheme.state, clock, max_halvings

    def step(self) -> bool:
        """False if this rank's values are no longer finite."""
        scheme, state, finite = self._scheme, self._state, True
        ends = [(self._clock.time(state.step + 1), 0)]  # with how often the step to each has been halved
        while ends:
            end, halvings = ends.pop()
            try:
                if scheme.aim_at(end) or halvings >= self._most - _SPARE:
                    finite = scheme.attempt(end)
                    continue
            except Unconverged as reason:
                if halvings == self._most:
                    raise self._failure(end, reason) from None
                scheme.retreat()
            ends += [(end, halvings + 1), ((state.time + end) / 2, halvings + 1)]
        state.step += 1
        return finite

    def _failure(self, end: float, reason: Unconverged) -> RunError:
        when = f"from t = {self._state.time:.6g} to {end:.6g}, after {self._most} halvings"
        return self._scheme.failure(when, reason)
