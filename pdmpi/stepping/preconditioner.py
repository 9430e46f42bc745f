"""An approximate inverse of the Jacobian that stays positive definite when the Jacobian does not."""

import numpy as np

from ..parallel import total
from .balance import Balance


class Preconditioner:
    """Collective. The diagonal of the tangent at rest."""

    defaults: dict[str, object] = {}  # PETSc options

    def __init__(self, balance: Balance) -> None:
        self._balance, self._body = balance, balance.body
        self._stiffness, self.diagonal = np.zeros(balance.shape), np.ones(balance.size)
        self._measure_stiffness()

    def prepare(self) -> None:
        """For a new equation."""
        body = self._body
        if body.medium.intact is not body.medium.initial:
            self._measure_stiffness()
        diagonal = self.diagonal.reshape(self._balance.shape)
        np.add(self._stiffness, self._balance.inertia * body.density, out=diagonal)
        diagonal[diagonal == 0] = self.stiffness

    def update(self, iterations: int) -> None:
        """Before a linear solve; the last one took so many iterations."""

    def apply(self, residual: np.ndarray, out: np.ndarray) -> None:
        np.divide(residual, self.diagonal, out=out)
        self._balance.restrict(out)

    def close(self) -> None:
        pass

    def _measure_stiffness(self) -> None:
        """The diagonal at rest, where no bond softens."""
        body, d = self._body, self._body.lattice.dimension
        rest = body.layout.zeros(d)
        for box in body.lattice.chunks(body.layout.owned):
            diagonal = -body.operators.diagonal(box, rest)[:: d + 1]
            # A node whose last bonds lie in a line has no stiffness across it.
            body.layout.view(self._stiffness, box)[:] = np.maximum(diagonal, 0.05 * diagonal.sum(axis=0))
        self.stiffness = float(total(body.comm, self._stiffness.sum())) / (d * body.node_count) or 1.0
