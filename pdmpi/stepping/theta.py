"""The θ scheme, for θ > 0."""

import numpy as np

from ..body import Body, State
from ..body.gauges import kinetic_energy
from .descent import STRIDE
from .implicit import Implicit

_ITERATIONS = 50


class Theta(Implicit):
    """u⁺ = u + Δt ((1−θ) v + θ v⁺) and v⁺ = v + Δt ((1−θ) A + θ A⁺), with A = (F + b)/ρ − damping·v.

    The anchor is where the nodes would get to if the new force were zero. What that force adds, x, then
    keeps its digits however small θ Δt is.
    """

    advice = "Check the loads and constraints then, shorten time.step, or raise solver.max_iterations."

    def __init__(self, body: Body, state: State, step_size: float) -> None:
        super().__init__(body, state, step_size, _ITERATIONS)

    def attempt(self, time: float) -> None:
        body, state, balance = self.body, self.state, self.balance
        theta, damping, span = body.case.time.theta, body.case.material.damping, time - state.time
        assert theta
        before, after = (1 - theta) * span, theta * span
        motion = body.constraints.motion(state.displacement, state.time, time)
        coasting = state.velocity * (1 - damping * before) + state.force * (before / body.density)
        coasting /= 1 + damping * after
        balance.time, balance.held = time, motion.dofs
        balance.inertia = (1 + damping * after) / after**2
        x = self._anchor(before * state.velocity + after * coasting, span)
        self.newton.solve(x, motion.displacement)

        self.ledger.open(motion)
        if damping:
            mean = (balance.displacement - state.displacement) * (body.material / span)
            mean.reshape(-1)[motion.dofs] = 0
            state.dissipated += 2 * damping * span * kinetic_energy(body, mean)
        np.add(coasting, x.reshape(balance.shape) / after, out=state.velocity)
        state.displacement[:], state.time = balance.displacement, time
        motion.impose(state.displacement, state.velocity)
        body.update_force(state)
        self.ledger.close()

    def _anchor(self, travel: np.ndarray, span: float) -> np.ndarray:
        """Sets the anchor, and gives a first x: the nodes keep their velocity, as far as that is safe."""
        state, balance = self.state, self.balance
        guess = span * state.velocity
        guess /= max(1.0, self.severity.stride(state.displacement, balance.with_ghosts(guess)) / STRIDE)
        travel.reshape(-1)[balance.held] = guess.reshape(-1)[balance.held]
        np.add(state.displacement, travel, out=balance.anchor)
        guess -= travel
        return guess.reshape(-1)
