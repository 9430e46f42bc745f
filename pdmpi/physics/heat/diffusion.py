"""Implicit steps of conduction, by PETSc's conjugate gradients."""

from typing import Any

import numpy as np

from pdmpi.core.errors import RunError
from pdmpi.core.parallel import agreed, largest, total
from pdmpi.core.petsc import load_petsc
from pdmpi.specimen.body import Body, State

from .conduction import Conduction

_SHARE = 1 - 0.5**0.5  # of a step, in each stage of Alexander's scheme: of second order, and L-stable
_PARTS = 4  # of a step. In one, a sudden change at a surface would overshoot by a fifth.
_TOLERANCE = 1e-10
_SETTLED, _MOST_REPEATS = 1e-5, 50


class Diffusion:
    """Collective. Heat flows along the bonds as they are at the start of a step."""

    def __init__(self, body: Body, conduction: Conduction) -> None:
        self._body, self._conduction, self._losses = body, conduction, conduction.diagonal()
        self._ghosted, self._power = body.layout.zeros(1), body.layout.zeros(1)
        petsc, sizes = load_petsc(body.comm, {}), (body.layout.size, None)
        self._matrix = petsc.Mat().createPython((sizes, sizes), self, body.comm)
        self._matrix.setUp()
        self._change, self._load = self._matrix.createVecs()
        self._ksp = ksp = petsc.KSP().create(body.comm)
        ksp.setOperators(self._matrix)
        ksp.setType("cg")
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(_Jacobi(self))
        ksp.setTolerances(rtol=_TOLERANCE, atol=0, max_it=1000 * max(body.lattice.counts))

    def __call__(self, state: State, later: State, time: float) -> None:
        span, temperature = (time - state.time) / _PARTS, later.temperature
        self._state, temperature[:] = state, state.temperature
        for start in state.time + span * np.arange(_PARTS):
            self._span = start, min(start + span, time)
            if self._conduction.varies:
                self._settle(temperature, start, span, time)
            else:
                self._part(temperature, self._conduction.capacity, start, span, time)
        np.multiply(
            temperature - state.temperature, self._body.solid / (time - state.time), out=later.heating
        )

    def _part(self, temperature: np.ndarray, capacity: Any, start: float, span: float, end: float) -> None:
        self._inertia = capacity / (_SHARE * span)
        self.diagonal = self._inertia + self._losses
        temperature += self._stage(temperature, start + _SHARE * span) * ((1 - _SHARE) / _SHARE)
        temperature += self._stage(temperature, min(start + span, end))

    def _settle(self, temperature: np.ndarray, start: float, span: float, end: float) -> None:
        """Repeats a part, until its constants are those of the temperatures that it passes through."""
        conduction, before, guess = self._conduction, temperature.copy(), temperature.copy()
        for _ in range(_MOST_REPEATS):
            conduction.follow((before + guess) / 2)
            temperature[:] = before
            self._part(temperature, conduction.mean_capacity(before[0], guess[0]), start, span, end)
            sizes = (
                abs(change * self._body.solid).max()
                for change in (temperature - guess, temperature - before, before)
            )
            miss, change, level = largest(self._body.comm, list(sizes))
            if miss <= _SETTLED * change + _TOLERANCE * level:
                return
            guess[:] = temperature
        with agreed(self._body.comm):
            raise RunError(
                f"At t = {start:.6g} the thermal constants change too much in a step. Shorten time.step."
            )

    def close(self) -> None:
        for item in (self._ksp, self._matrix, self._change, self._load):
            item.destroy()

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        y.array_w[:] = self._times(x.array_r)

    def _times(self, change: np.ndarray) -> np.ndarray:
        self._ghosted[0] = change
        self._conduction.power(self._state, self._ghosted, None, self._power)
        return np.asarray(self._inertia * change - self._power[0])

    def _stage(self, temperature: np.ndarray, time: float) -> np.ndarray:
        """The change in a backward Euler step."""
        body, solid = self._body, self._body.solid[0]
        self._conduction.power(self._state, temperature, time, self._power, span=self._span)
        self._load.array_w[:] = self._power[0]
        self._ksp.solve(self._load, self._change)
        with agreed(body.comm):
            if self._ksp.getConvergedReason() < 0:
                raise RunError(f"Conduction did not converge at t = {time:.6g}. Check [[heat]] at that time.")
        change = self._change.array_r  # an even shift takes up what the solver left, so that no heat is lost
        left = self._load.array_r.sum() - self._times(change).sum()
        left, per_degree = total(body.comm, [left, self._times(solid * 1.0).sum()])
        return np.asarray(change + solid * (left / per_degree))


class _Jacobi:
    def __init__(self, diffusion: Diffusion) -> None:
        self._diffusion = diffusion

    def apply(self, preconditioner: Any, x: Any, y: Any) -> None:
        np.divide(x.array_r, self._diffusion.diagonal, out=y.array_w)
