"""The equation that an implicit or static step solves."""

import numpy as np

from ..body import Body
from ..parallel import total


class Balance:
    """Collective. R(x) = inertia·ρ·x − F(anchor + x) − b(time), on the components that are free.

    R is the gradient of an energy, so its Jacobian is symmetric. Vectors are flattened fields that are zero
    in the ghosts, in voids and where constraints hold; there the anchor alone gives the displacement.
    """

    def __init__(self, body: Body) -> None:
        self.body, d = body, body.lattice.dimension
        self.anchor, self.displacement, self.force, self._scratch = (body.layout.zeros(d) for _ in range(4))
        self.size, self.shape = self.anchor.size, self.anchor.shape
        self.time = self.inertia = 0.0
        self.held = np.zeros(0, np.int64)
        self.drifts = np.zeros((0, self.size))  # orthonormal rigid motions that are left out of the solution

    def dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return float(total(self.body.comm, np.vdot(a, b)))

    def norm(self, vector: np.ndarray) -> float:
        return self.dot(vector, vector) ** 0.5

    def residual(self, x: np.ndarray, out: np.ndarray) -> None:
        """R(x). Leaves `displacement` and `force` at x, with current ghosts."""
        np.add(self.anchor, x.reshape(self.shape), out=self.displacement)
        self.body.internal_force(self.displacement, self.force)
        with self.body.timer("loads"):
            self.body.loads.add(self.time, self.force)
        self._less(x, self.force, out)

    def jacobian(self, direction: np.ndarray, out: np.ndarray) -> None:
        """(∂R/∂x) direction, at the last residual's x. The direction may move held components too."""
        self._scratch[:], out[:] = direction.reshape(self.shape), 0
        self.body.tangent(self.displacement, self._scratch, out.reshape(self.shape))
        self._less(direction, out.reshape(self.shape), out)

    def with_ghosts(self, vector: np.ndarray) -> np.ndarray:
        """The vector as a field, which lasts until the next call of this, `residual` or `jacobian`."""
        self._scratch[:] = vector.reshape(self.shape)
        self.body.halo.exchange(self._scratch)
        return self._scratch

    def restrict(self, vector: np.ndarray) -> None:
        """Take out what is not solved for."""
        vector[self.held] = 0
        if len(self.drifts):
            vector -= total(self.body.comm, self.drifts @ vector) @ self.drifts

    def _less(self, x: np.ndarray, force: np.ndarray, out: np.ndarray) -> None:
        np.multiply(x.reshape(self.shape), self.inertia * self.body.density, out=self._scratch)
        np.subtract(self._scratch, force, out=out.reshape(self.shape))
        self.restrict(out)
