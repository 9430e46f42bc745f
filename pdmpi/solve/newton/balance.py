"""The equation that an implicit or static step solves."""

import numpy as np

from pdmpi.core.parallel import total
from pdmpi.physics.forces import Forces
from pdmpi.specimen.body import State


class Balance:
    """Collective. R(x) = inertia·ρ·x − force(anchor + x), on the components that are free.

    R is the gradient of an energy, so its Jacobian is symmetric. Vectors are flattened fields that are zero
    in the ghosts, in voids and where constraints hold; there the anchor alone gives the displacement.
    """

    def __init__(self, forces: Forces, state: State) -> None:
        self.forces, self.body, self.trial = forces, forces.body, state.trial()
        self.anchor, self._scratch = (self.body.layout.zeros(len(state.force)) for _ in range(2))
        self.size, self.shape = self.anchor.size, self.anchor.shape
        self.inertia = 0.0
        self.drag: np.ndarray | None = None  # a field, which adds to inertia·ρ under absorbing sides
        self.regularisation = 0.0  # a stiffness in the Jacobian alone, for a body that no constraint holds
        self.held = np.zeros(0, np.int64)
        self.rigid_modes = np.zeros((0, self.size))  # orthonormal, and left out of the solution

    def dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return float(total(self.body.comm, np.vdot(a, b)))

    def norm(self, vector: np.ndarray) -> float:
        return self.dot(vector, vector) ** 0.5

    def residual(self, x: np.ndarray, out: np.ndarray) -> None:
        """R(x). Leaves the trial state at x, with its force and ghosts current."""
        np.add(self.anchor, x.reshape(self.shape), out=self.trial.displacement)
        self.forces.update(self.trial, breaking=False)
        self._less(x, self.trial.force, out)

    def jacobian(self, direction: np.ndarray, out: np.ndarray) -> None:
        """(∂R/∂x) direction, at the last residual's x. The direction may move held components too."""
        self._scratch[:], out[:] = direction.reshape(self.shape), 0
        self.forces.tangent(self.trial, self._scratch, out.reshape(self.shape))
        if self.regularisation:
            out -= self.regularisation * direction
        self._less(direction, out.reshape(self.shape), out)

    def with_ghosts(self, vector: np.ndarray) -> np.ndarray:
        """The vector as a field, which lasts until the next call of this, `residual` or `jacobian`."""
        self._scratch[:] = vector.reshape(self.shape)
        self.body.halo.exchange(self._scratch, axes=self.body.halo.vector)
        return self._scratch

    def restrict(self, vector: np.ndarray) -> None:
        """Take out what is not solved for."""
        vector[self.held] = 0
        if self.forces.constraints.pins:
            self.forces.constraints.pins.restrict(vector)
        if len(self.rigid_modes):
            vector -= total(self.body.comm, self.rigid_modes @ vector) @ self.rigid_modes

    def _less(self, x: np.ndarray, force: np.ndarray, out: np.ndarray) -> None:
        np.negative(force.reshape(-1), out=out)
        if self.inertia:
            np.multiply(x.reshape(self.shape), self.inertia * self.body.density, out=self._scratch)
            out += self._scratch.reshape(-1)
        if self.drag is not None:
            out += self.drag.reshape(-1) * x
        self.restrict(out)
