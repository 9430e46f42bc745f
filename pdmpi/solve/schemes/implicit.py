"""What the schemes with a solver share."""

from pdmpi.case import Solver
from pdmpi.physics.forces import Forces
from pdmpi.solve.newton.balance import Balance
from pdmpi.solve.newton.failure import FailureIndex
from pdmpi.solve.newton.newton import Newton
from pdmpi.specimen.body import State

from .scheme import Scheme


class Implicit(Scheme):
    def __init__(self, forces: Forces, state: State, solver: Solver, iterations: int, static: bool) -> None:
        """`iterations` is the scheme's default for the most that one solve may take."""
        super().__init__(forces, state)
        self.balance, self.failure_index = Balance(forces, state), FailureIndex(self.body)
        iterations = solver.max_iterations or iterations
        self.newton = Newton(self.balance, self.failure_index, solver, state.counts, iterations, static)
        state.counts.setdefault("retries", 0)

    def aim_at(self, time: float) -> bool:
        trial = self.balance.trial
        trial.time = time
        self.forces.advance(self.state, trial, time)
        return not any(term.is_abrupt(trial) for term in self.forces.terms)

    def retreat(self) -> None:
        self.forces.update(self.state, breaking=False)  # the terms have been left at the trial

    def close(self) -> None:
        self.newton.close()
        super().close()
