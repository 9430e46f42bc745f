"""Books the work of loads and constraints, step by step, by the trapezoidal rule."""

import numpy as np

from .body import Body
from .constraints import Motion
from .state import State


class Ledger:
    """Call `open` before each step changes the state, and `close` once it is accepted."""

    def __init__(self, body: Body, state: State) -> None:
        self._body, self._state, self._volume = body, state, body.lattice.cell_volume
        self._u, self._v, self._f = (
            field.reshape(-1) for field in (state.displacement, state.velocity, state.force)
        )
        # A steady load's work depends only on where the nodes have got to, so it can wait for `settle`.
        self._steady = [term for term in body.loads.terms if term.steady]
        self._varying = [term for term in body.loads.terms if not term.steady]
        self._settled = self._steady_work()
        self.open(body.constraints.motion(state.displacement, state.time, state.time))
        self.reactions = -self._f[self.motion.dofs] * self._volume  # the force of the constraints on each dof

    def open(self, motion: Motion) -> None:
        self.motion, self._start = motion, self._state.time
        self._held = [field[motion.dofs] for field in (self._u, self._v, self._f)]
        self._loaded = [self._u[term.dofs] for term in self._varying]

    def close(self) -> None:
        state, dofs, work = self._state, self.motion.dofs, 0.0
        for term, before in zip(self._varying, self._loaded, strict=True):
            mean = (term.values(self._start) + term.values(state.time)) / 2
            work += np.sum(mean * (self._u[term.dofs] - before))
        if len(dofs):
            (u, v, f), force, density = self._held, self._f[dofs], self.held_density()
            velocity = (
                np.zeros(len(dofs)) if self._body.case.time.scheme == "static" else self.motion.velocity
            )
            impulse = density * (velocity - v)
            work += (impulse @ (velocity + v) - (f + force) @ (self._u[dofs] - u)) / 2
            self.reactions = (impulse / (state.time - self._start) - force) * self._volume
        else:
            self.reactions = np.zeros(0)
        state.work += float(work) * self._volume

    def held_density(self) -> np.ndarray | float:
        density = self._body.density
        return density[self.motion.dofs % len(density)] if isinstance(density, np.ndarray) else density

    def settle(self) -> None:
        """Bring the state's `work` up to date."""
        before, self._settled = self._settled, self._steady_work()
        self._state.work += self._settled - before

    def _steady_work(self) -> float:
        return float(sum(np.sum(term.values(0) * self._u[term.dofs]) for term in self._steady)) * self._volume
