"""The drag −ρ·rate·v on free nodes. Schemes solve for it in closed form, so it is no term of the force."""

import numpy as np

from ..body import Body, State


class Damping:
    def __init__(self, body: Body) -> None:
        self._body, self.rate = body, body.case.material.damping

    def decay(self, state: State, span: float, held: np.ndarray) -> None:
        """Let it act alone for a time, on all but the held components."""
        factor, velocity = np.exp(-self.rate * span), state.velocity
        kept = velocity.reshape(-1)[held]
        velocity.reshape(-1)[held] = 0
        state.dissipated += (1 - factor**2) * self._body.kinetic_energy(velocity)
        velocity *= factor
        velocity.reshape(-1)[held] = kept

    def book(self, state: State, displacement: np.ndarray, span: float, held: np.ndarray) -> None:
        """What it takes out while the nodes go straight from the state's displacement to this one."""
        if self.rate:
            mean = (displacement - state.displacement) * (self._body.solid / span)
            mean.reshape(-1)[held] = 0
            state.dissipated += 2 * self.rate * span * self._body.kinetic_energy(mean)
