"""An approximate inverse of the Jacobian that stays positive definite when the Jacobian does not."""

from math import isclose

import numpy as np

from pdmpi.core.parallel import total

from .balance import Balance

_SOFTEST = 0.05  # of the mean stiffness


class Preconditioner:
    """Collective. The diagonal of the tangent at rest, and of other terms' springs."""

    defaults: dict[str, object] = {}  # PETSc options

    def __init__(self, balance: Balance) -> None:
        self._balance, self._body = balance, balance.body
        self.diagonal, self.stiffness = np.ones(balance.size), 1.0  # and the bonds' part of it, on average
        self._inertia: float | None = None
        self._unsprung: list[tuple[np.ndarray, np.ndarray]] = []

    def prepare(self) -> None:
        """For a new equation."""
        body, inertia = self._body, self._balance.inertia
        self._take_out_springs()
        weakens = body.law.can_break or body.law.has_damage
        if self._inertia is None or weakens or not isclose(inertia, self._inertia):
            self._inertia, diagonal = inertia, self.diagonal.reshape(self._balance.shape)
            self._measure_stiffness(diagonal)
            diagonal += inertia * body.density + (0 if self._balance.drag is None else self._balance.drag)
            diagonal[diagonal == 0] = self.stiffness

    def update(self, iterations: int) -> None:
        """Before a linear solve; the last one took so many iterations."""
        self._take_out_springs()
        diagonal = self.diagonal.reshape(self._balance.shape)
        for places, direction, stiffness, _ in self._balance.forces.springs():
            self._unsprung.append((places, diagonal[:, places]))
            diagonal[:, places] += stiffness * direction**2

    def apply(self, residual: np.ndarray, out: np.ndarray) -> None:
        np.divide(residual, self.diagonal, out=out)
        self._balance.restrict(out)

    def close(self) -> None:
        pass

    def _take_out_springs(self) -> None:
        while self._unsprung:
            places, values = self._unsprung.pop()
            self.diagonal.reshape(self._balance.shape)[:, places] = values

    def _measure_stiffness(self, field: np.ndarray) -> None:
        """The diagonal at rest, where no bond softens."""
        body, d = self._body, self._body.lattice.dimension
        rest, field[:] = body.layout.zeros(d), 0
        for box in body.lattice.chunks(body.layout.owned):
            diagonal = -self._balance.forces.bonds.operators.diagonal_at_rest(box, rest)[:: d + 1]
            # A node whose last bonds lie in a line has no stiffness across it.
            body.layout.view(field, box)[:] = np.maximum(diagonal, 0.05 * diagonal.sum(axis=0))
        self.stiffness = float(total(body.comm, field.sum())) / (d * body.node_count) or 1.0
        if body.law.has_damage:  # a bond that has softened to nothing may yet push
            np.maximum(field, _SOFTEST * self.stiffness, out=field)
