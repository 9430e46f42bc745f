"""A preconditioner for long steps and statics: the diagonal, plus multigrid on a coarse model of the body.

Bonds reach a horizon, so the diagonal already deals with every wave that is shorter than a few horizons.
"""

from typing import Any

import numpy as np

from pdmpi.compute.llvm.kernels.transfer import Transfer
from pdmpi.core.parallel import everywhere, total

from .aggregates import Aggregates, Springs
from .balance import Balance
from .preconditioner import Preconditioner

_REBUILD_COST = 150  # in Krylov iterations


class Multigrid(Preconditioner):
    """Collective. The coarse model is made anew once growing cracks have cost as many iterations as that."""

    defaults = {
        "coarse_pc_type": "gamg",
        "coarse_pc_gamg_coarse_eq_limit": 1000,
        "coarse_mg_levels_pc_type": "pbjacobi",
    }

    def __init__(self, petsc: Any, balance: Balance) -> None:
        super().__init__(balance)
        self._petsc, self._springs = petsc, Springs(balance.body)
        self._transfer = Transfer(*balance.shape[::-1])
        self._objects: list[Any] = []
        self._made_for: tuple[float, np.ndarray] | None = None
        self._usual = self._wasted = 0

    def prepare(self) -> None:
        super().prepare()
        balance = self._balance
        if self._made_for:
            inertia, held = self._made_for
            alike = inertia / 3 <= balance.inertia <= 3 * inertia and np.array_equal(held, balance.held)
            if not everywhere(balance.body.comm, alike):
                self._made_for = None

    def update(self, iterations: int) -> None:
        super().update(iterations)
        self._usual = self._usual or iterations
        self._wasted += max(iterations - 3 * self._usual // 2, 0)
        if not self._made_for or self._wasted > _REBUILD_COST:
            self._build()
            self._made_for, self._usual, self._wasted = (self._balance.inertia, self._balance.held), 0, 0

    def apply(self, residual: np.ndarray, out: np.ndarray) -> None:
        self._load.array_w[:] = self._aggregates.loads(residual)
        self._solver.apply(self._load, self._motion)
        self._aggregates.spread(self._motion.array_r, residual, self.diagonal, out)
        self._balance.restrict(out)

    def close(self) -> None:
        while self._objects:
            self._objects.pop().destroy()

    def _build(self) -> None:
        self.close()
        petsc, comm = self._petsc, self._body.comm
        self._aggregates = aggregates = Aggregates(self._balance, self._springs, self._transfer)
        motions = aggregates.rigid_motions()
        sizes = [(motions.shape[1], None)] * 2
        matrix = petsc.Mat().createAIJ(
            sizes, aggregates.modes, csr=aggregates.stiffness(petsc.IntType), comm=comm
        )
        matrix.setOption(petsc.Mat.Option.SPD, True)
        self._load, self._motion = matrix.createVecs()
        vectors = [self._load.duplicate() for _ in motions]
        factor = np.linalg.cholesky(total(comm, motions @ motions.T))
        for vector, motion in zip(vectors, np.linalg.solve(factor, motions), strict=True):  # orthonormal
            vector.array_w[:] = motion
        rigid = petsc.NullSpace().create(vectors=vectors, comm=comm)
        matrix.setNearNullSpace(rigid)
        self._solver = petsc.PC().create(comm)
        self._solver.setOptionsPrefix("coarse_")
        self._solver.setOperators(matrix)
        self._solver.setFromOptions()
        self._objects = [*vectors, self._load, self._motion, rigid, matrix, self._solver]
        self._solver.setUp()
