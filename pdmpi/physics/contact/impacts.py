"""Speaks of θ steps that are too long for a tool's impact."""

import warnings
from collections.abc import Sequence

from pdmpi.case import Time
from pdmpi.core.errors import CaseWarning
from pdmpi.physics.term import Term
from pdmpi.specimen.body import Body, State

from .tool import RigidTool

_MISSED = 0.05  # of the most kinetic energy or work that there has been


class ImpactWatch(Term):
    """A step does not see when within it a node touches or lets go; and above θ = ½ it damps the waves."""

    supports = False

    def __init__(self, body: Body, tools: Sequence[RigidTool], time: Time) -> None:
        super().__init__(body)
        self._tools, self._end, self._damping = tools, time.end, 2 * (time.theta or 0) - 1
        self._damped, self._most = 0.0, 0.0

    def begin_step(self, state: State) -> None:
        self._velocity = state.velocity.copy()

    def end_step(self, state: State) -> float:
        body, tools = self.body, self._tools
        velocities = state.velocity - self._velocity, self._velocity, state.velocity
        own = [sum(tool.missed for tool in tools), sum(tool.energy(state) for tool in tools)]
        missed, pressed, change, *energies = body.total(
            [*own, *map(body.kinetic_energy, velocities), state.work]
        )
        if pressed:  # a wave loses as much of its potential energy as of its kinetic
            self._damped += 2 * self._damping * change
        self._most, lost = max(self._most, *map(abs, energies)), abs(missed) + self._damped
        if state.time >= self._end * (1 - 1e-12):  # only then is it known how much energy was at stake
            self._end = float("inf")
            if lost > _MISSED * self._most > 0 and body.comm.rank == 0:
                warnings.warn(
                    "time.step: it is too long for a tool's impact. The steps have lost or gained about"
                    f" {min(lost / self._most, 1):.0%} of its energy, so rebounds and forces are wrong. Use"
                    f" verlet, or theta = 0.5 with a step nearer to {body.bulk_step_limit:.2g}.",
                    CaseWarning,
                    2,
                )
        return 0.0
