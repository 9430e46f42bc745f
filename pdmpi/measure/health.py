"""Stops a run that has blown up, and speaks of a crack that heals."""

import warnings

import numpy as np

from ..body.body import Body
from ..body.nodes import describe
from ..body.state import State
from ..errors import CaseWarning, RunError
from ..parallel import agreed, total
from .history import Row, ledger
from .sampler import Sampler

_HUGE = 1e140  # its square, summed over a body, overflows
_BLOWN_UP = 100  # times all the energy that a body was given
_AMPLIFIED = 1e6  # the same for θ < ½, which is known to gain energy
_HEALED = 0.25  # of the most fracture energy that there has been


class Watch:
    """Collective. Reads the rows of the history for what no sound run does."""

    def __init__(self, at: Sampler, step_size: float) -> None:
        self._body, self._state, self._step_size = at.body, at.state, step_size
        first, law = ledger(at), at.body.law
        self._given = first["kinetic"] + abs(first["potential"])
        self._most_work, self._most_fracture = 0.0, first["fracture"]
        self._a_crack = law.fracture_energy * (2 * law.stencil.horizon) ** (at.dimension - 1)
        self._may_heal = not law.can_break and at.body.comm.rank == 0

    def look_at(self, row: Row) -> None:
        energy = row["kinetic"] + row["potential"]
        require_finite(self._body, self._state, bool(np.isfinite(energy)), self._step_size)
        self._most_work = max(self._most_work, abs(row["work"]))
        self._require_bounded(row["kinetic"], energy)
        self._most_fracture = most = max(self._most_fracture, row["fracture"])
        if self._may_heal and most > self._a_crack and row["fracture"] < (1 - _HEALED) * most:
            self._may_heal = False
            warnings.warn(
                f"material.irreversible: it is off, and by t = {row['time']:.6g} cracks have closed and"
                f" healed: {1 - row['fracture'] / most:.0%} of the fracture energy has come back. Set it to"
                " true for cracks that last.",
                CaseWarning,
                3,
            )

    def _require_bounded(self, kinetic: float, energy: float) -> None:
        theta, given = self._body.case.time.theta, self._given + self._most_work
        allowed = given * (_AMPLIFIED if theta is not None and theta < 0.5 else _BLOWN_UP)
        with agreed(self._body.comm):
            if given and min(kinetic, energy) > allowed:
                raise RunError(
                    f"The run has blown up by step {self._state.step} (t = {self._state.time:.6g}): its"
                    f" energy is {energy:.3g}, and it was given {given:.3g}. The time step,"
                    f" {self._step_size:.6g}, is too long for this material or scheme: set a shorter"
                    " time.step."
                )


def require_finite(body: Body, state: State, finite: bool, step_size: float) -> None:
    """Collective. If any rank's `finite` is false, all raise an error that gives the step and a place."""
    if not total(body.comm, int(not finite)):
        return
    when = f"at step {state.step} (t = {state.time:.6g})"
    advice = (
        f"Check the loads and constraints at that time, and the time step, {step_size:.6g}. Earlier results"
        " are intact."
    )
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
