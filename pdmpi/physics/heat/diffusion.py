"""Implicit steps of conduction, by PETSc's conjugate gradients."""

from typing import Any

import numpy as np

from pdmpi.core.errors import RunError
from pdmpi.core.parallel import agreed, total
from pdmpi.core.petsc import load_petsc
from pdmpi.specimen.body import Body, State

from .conduction import Conduction

_SHARE = 1 - 0.5**0.5  # of a step, in each stage of Alexander's scheme: of second order, and L-stable
_PARTS = 4  # of a step. In one, a sudden change at a surface would overshoot by a fifth.
_TOLERANCE = 1e-10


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
        self._state, self._inertia = state, self._conduction.capacity / (_SHARE * span)
        self.diagonal, temperature[:] = self._inertia + self._losses, state.temperature
        for start in state.time + span * np.arange(_PARTS):
            self._span = start, min(start + span, time)
            temperature += self._stage(temperature, start + _SHARE * span) * ((1 - _SHARE) / _SHARE)
            temperature += self._stage(temperature, min(start + span, time))
        np.multiply(
            temperature - state.temperature, self._body.solid / (time - state.time), out=later.heating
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
