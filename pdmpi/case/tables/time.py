"""How far a run goes, and by which scheme."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import Table, rule
from pdmpi.core.schema.values import CHOICE, Positive, number


class Time(Table):
    """The time span and the scheme."""

    heading = "time"

    end: Positive = Field(description="The time at which the run ends. It starts at zero.")
    scheme: Annotated[Literal["verlet", "symplectic-euler", "theta", "static"], CHOICE] = Field(
        default="verlet",
        description="`verlet` and `symplectic-euler` are explicit. `theta` is implicit. "
        "`static` finds equilibrium at each step, and time only scales the loads.",
    )
    theta: Annotated[float, Field(ge=0, le=1), BeforeValidator(number)] | None = Field(
        default=None,
        description="`theta` only: 0 is forward Euler, 1 backward Euler. Default: 0.5, Crank–Nicolson.",
    )
    step: Positive | None = Field(
        default=None,
        description="The time step. Default: chosen for the scheme, so that steps end on `end`."
        " Static steps then adapt.",
    )

    @property
    def is_implicit(self) -> bool:
        """Whether steps need a solver."""
        return self.scheme == "static" or bool(self.theta)

    def samples(self, count: int, until: float | None = None) -> list[float]:
        """Both ends, and so many times between that keep out of step with any periodic load."""
        end = min(until or self.end, self.end)
        return [0.0, end, *(end * (n * (5**0.5 - 1) / 2 % 1) for n in range(1, count + 1))]

    @rule
    def _theta_has_its_scheme(self) -> Mistakes:
        if self.theta is not None and self.scheme != "theta":
            yield "theta", f'has no effect on {self.scheme}; remove it, or set scheme = "theta"'

    def _derived(self) -> dict[str, Any]:
        return {"theta": 0.5} if self.scheme == "theta" and self.theta is None else {}
