"""Stops a run whose values are no longer numbers."""

import numpy as np

from ..body.body import Body
from ..body.nodes import describe
from ..body.state import State
from ..errors import RunError
from ..parallel import agreed, total

_HUGE = 1e140  # its square, summed over a body, overflows


def require_finite(body: Body, state: State, finite: bool) -> None:
    """Collective. If any rank's `finite` is false, all raise an error that gives the step and a place."""
    if not total(body.comm, int(not finite)):
        return
    when = f"at step {state.step} (t = {state.time:.6g})"
    advice = "Check the loads and constraints at that time, and the time step. Earlier results are intact."
    # Velocity first: it is a step behind, so the trouble has not spread as far.
    for name in ("velocity", "displacement", "force"):
        with agreed(body.comm):
            for box in body.lattice.chunks(body.layout.owned):
                bad = ~(abs(body.layout.view(getattr(state, name), box)) < _HUGE).all(axis=0).ravel()
                if bad.any():
                    place = describe(body.lattice.points(box.indices()[:, [np.argmax(bad)]]))
                    raise RunError(f"The {name} is not finite {when}, at {place}. {advice}")
    with agreed(body.comm):
        raise RunError(f"The energy is not finite {when}. {advice}")
