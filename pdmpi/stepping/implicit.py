"""What the schemes with a solver share: a step that fails is taken again in halves."""

from abc import abstractmethod

from ..body import State
from ..body.loose import unheld_pieces
from ..errors import RunError
from ..forces import Forces
from ..parallel import agreed, on_root
from .solver.balance import Balance
from .solver.newton import Newton, Unconverged
from .solver.severity import Severity
from .stepper import Stepper


class Implicit(Stepper):
    advice: str  # what to try when even the shortest step fails

    def __init__(self, forces: Forces, state: State, step_size: float, iterations: int) -> None:
        """`iterations` is the scheme's default for the most that one solve may take."""
        super().__init__(forces, state, step_size)
        self.balance, self.severity = Balance(forces, state), Severity(self.body)
        iterations = self.body.case.solver.max_iterations or iterations
        self.newton = Newton(self.balance, self.severity, state.counts, iterations)
        state.counts.setdefault("retries", 0)

    @abstractmethod
    def attempt(self, time: float) -> None:
        """Step to this time, or raise Unconverged and leave the state as it was."""

    def advance(self, time: float) -> bool:
        ends = [(time, 0)]  # with how often the step to each has been halved
        while ends:
            end, halvings = ends.pop()
            try:
                self.attempt(end)
            except Unconverged as reason:
                if halvings == self.body.case.solver.max_halvings:
                    self.fail(
                        f"from t = {self.state.time:.6g} to {end:.6g}, after {halvings} halvings", reason
                    )
                self.state.counts["retries"] += 1
                ends += [(end, halvings + 1), ((self.state.time + end) / 2, halvings + 1)]
        return True

    def fail(self, when: str, reason: Unconverged) -> None:
        advice = on_root(self.body.comm, lambda: unheld_pieces(self.body.plan)) or self.advice
        with agreed(self.body.comm):
            raise RunError(
                f"The solver did not converge {when}: {reason}. {advice} Earlier results are intact."
            ) from None

    def close(self) -> None:
        self.newton.close()
