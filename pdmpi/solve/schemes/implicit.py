"""What the schemes with a solver share: a step that fails is taken again in halves."""

from abc import abstractmethod

from pdmpi.core.errors import RunError
from pdmpi.core.parallel import agreed, on_root
from pdmpi.materials.calibration.properties import critical_opening
from pdmpi.physics import Forces
from pdmpi.physics.heat.diffusion import Diffusion
from pdmpi.solve.newton.balance import Balance
from pdmpi.solve.newton.failure import Severity
from pdmpi.solve.newton.newton import Newton, Unconverged
from pdmpi.specimen.body import State
from pdmpi.specimen.body.loose import unheld_pieces

from .scheme import Stepper

_SPARE = 2  # halvings, that a thermal shock leaves to the solver


class Implicit(Stepper):
    advice: str  # what to try when even the shortest step fails

    def __init__(self, forces: Forces, state: State, step_size: float, iterations: int) -> None:
        """`iterations` is the scheme's default for the most that one solve may take."""
        super().__init__(forces, state, step_size)
        self.balance, self.severity = Balance(forces, state), Severity(self.body)
        iterations = self.body.case.solver.max_iterations or iterations
        self.newton = Newton(self.balance, self.severity, state.counts, iterations)
        state.counts.setdefault("retries", 0)
        conduction = forces.thermal.conduction if forces.thermal else None
        self._diffusion = Diffusion(self.body, conduction) if conduction else None

    def aim_at(self, time: float) -> None:
        """Give the trial state this time, and the temperature then."""
        self.balance.trial.time = time
        self.forces.warm(self.state, self.balance.trial, time, self._diffusion)

    @abstractmethod
    def attempt(self, time: float) -> None:
        """Step to this time, the trial's; or raise Unconverged and leave the state as it was."""

    def advance(self, time: float) -> bool:
        ends = [(time, 0)]  # with how often the step to each has been halved
        while ends:
            end, halvings = ends.pop()
            halves = [(end, halvings + 1), ((self.state.time + end) / 2, halvings + 1)]
            try:
                self.aim_at(end)
                if halvings < self.body.case.solver.max_halvings - _SPARE and self._is_a_shock():
                    ends += halves
                else:
                    self.attempt(end)
            except Unconverged as reason:
                if halvings == self.body.case.solver.max_halvings:
                    self.fail(
                        f"from t = {self.state.time:.6g} to {end:.6g}, after {halvings} halvings", reason
                    )
                self.state.counts["retries"] += 1
                if self.forces.imposed:  # the bonds have been left with the trial's strain
                    self.forces.update(self.state, breaking=False)
                ends += halves
        return True

    def _is_a_shock(self) -> bool:
        """Where cracks form depends on the way by which the temperature got there, so that is followed."""
        thermal, law = self.forces.thermal, self.body.law
        return bool(
            thermal
            and thermal.largest_change(self.balance.trial) > critical_opening(law) / law.stencil.spacing
        )

    def fail(self, when: str, reason: Unconverged) -> None:
        advice = on_root(self.body.comm, lambda: unheld_pieces(self.body.plan)) or self.advice
        with agreed(self.body.comm):
            raise RunError(
                f"The solver did not converge {when}: {reason}. {advice} Earlier results are intact."
            ) from None

    def close(self) -> None:
        self.newton.close()
        if self._diffusion:
            self._diffusion.close()
