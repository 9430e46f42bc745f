"""The θ scheme, for θ > 0."""

import numpy as np

from pdmpi.case import Solver, Time
from pdmpi.physics.forces import Forces
from pdmpi.solve.newton.line_search import STRIDE
from pdmpi.specimen.body import State

from .implicit import Implicit

_ITERATIONS = 50


class Theta(Implicit):
    """u⁺ = u + Δt ((1−θ) v + θ v⁺) and v⁺ = v + Δt ((1−θ) A + θ A⁺), with A = (F + b)/ρ − damping·v.

    The anchor is where the nodes would get to if the new force were zero. What that force adds, x, then
    keeps its digits however small θ Δt is.
    """

    advice = "Check the loads and constraints then, shorten time.step, or raise solver.max_iterations."

    def __init__(self, forces: Forces, state: State, time: Time, solver: Solver) -> None:
        super().__init__(forces, state, solver, _ITERATIONS, static=False)
        self._theta = time.theta

    def solve(self, time: float) -> None:
        body, state, balance = self.body, self.state, self.balance
        theta, span = self._theta, time - state.time
        even, of_sides = self.forces.damping.rate, self.forces.damping.of_sides
        damping = even + of_sides
        assert theta
        before, after = (1 - theta) * span, theta * span
        motion = self.forces.constraints.motion(state.displacement, state.time, time)
        coasting = state.velocity * (1 - damping * before) + state.force * (before / body.density)
        coasting /= 1 + damping * after
        balance.held, balance.inertia = motion.dofs, (1 + even * after) / after**2
        balance.drag = of_sides * body.density / after if isinstance(of_sides, np.ndarray) else None
        x = self._anchor(before * state.velocity + after * coasting, span)
        self.newton.solve(x, motion)

        self._solved = motion, np.add(coasting, x.reshape(balance.shape) / after, out=coasting)

    def accept(self, time: float) -> bool:
        state, balance, span, (motion, velocity) = (
            self.state,
            self.balance,
            time - self.state.time,
            self._solved,
        )
        del self._solved
        self.forces.constraints.current = motion
        self.forces.begin_step(state)
        self.forces.damping.book(state, balance.trial.displacement, span, motion.dofs)
        state.velocity[:] = velocity
        state.accept(balance.trial)
        motion.impose(state.displacement, state.velocity)
        self.forces.update(state, breaking=False)
        self.forces.end_step(self.state)
        self._break_bonds()
        return True

    def _break_bonds(self) -> None:
        """A long step takes them well past their limit, and their excess over the fracture energy is lost."""
        state, bonds = self.state, self.forces.bonds
        if self.failure_index.overstretch(state.displacement) > 1:
            before = bonds.totals(state.displacement)[0]
            self.forces.update(state)
            state.dissipated += before - bonds.totals(state.displacement)[0]
        elif self.body.law.has_history:
            self.forces.update(state)

    def _anchor(self, travel: np.ndarray, span: float) -> np.ndarray:
        """Sets the anchor, and gives a first x: the nodes keep their velocity, as far as that is safe."""
        state, balance = self.state, self.balance
        guess = span * state.velocity
        guess /= max(1.0, self.failure_index.stride(state.displacement, balance.with_ghosts(guess)) / STRIDE)
        travel.reshape(-1)[balance.held] = guess.reshape(-1)[balance.held]
        np.add(state.displacement, travel, out=balance.anchor)
        guess -= travel
        balance.restrict(guess.reshape(-1))
        return guess.reshape(-1)
