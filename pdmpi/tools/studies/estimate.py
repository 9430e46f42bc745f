"""The paper's a-priori estimate, in its own units: ρ = 1, a body of size 1, a shear wave speed of 1."""

from dataclasses import dataclass
from math import floor, inf, log, log10

import numpy as np

from pdmpi.output.storage.tables import Columns

_PLAIN = 6  # numbers beyond this power of ten print as powers


@dataclass(frozen=True)
class Estimate:
    """sup E ≤ T exp(T (1 + 6C̄/ε²)) (C_t Δt^order + C_s h^γ / ε²). What may overflow is given as its log10.

    Without `c_s` it is the paper's closing form, for a solution whose C_t and Hölder norm are 1.
    """

    c_bar: float
    horizon: float
    end: float
    spacing: float
    step: float
    gamma: float = 1.0
    order: int = 1
    dimension: int = 3
    volume: float = 1.0
    c_t: float = 1.0
    c_s: float | None = None

    @property
    def rate(self) -> float:
        return 1 + 6 * self.c_bar / self.horizon**2

    @property
    def step_condition(self) -> float:
        """The θ schemes' proof needs a shorter step."""
        return self.horizon**2 / self.c_bar

    @property
    def cell_factor(self) -> float:
        """The L² distance of a field from its cells' means is at most this times h^γ times its seminorm."""
        return self.dimension ** (self.gamma / 2) * self.volume**0.5

    @property
    def factor_ratio(self) -> float:
        """The space factor over the time factor."""
        return 1 + self.cell_factor * self.c_bar * (1 + 1 / self.horizon + 4 / self.horizon**2)

    @property
    def truncation(self) -> float:
        """The error made in unit time, before it grows."""
        space = self.factor_ratio if self.c_s is None else self.c_s / self.horizon**2
        return self.c_t * self.step**self.order + space * self.spacing**self.gamma

    def log_time_factor(self, time: float) -> float:
        return log10(time) + time * self.rate / log(10)

    def log_space_factor(self, time: float) -> float:
        return self.log_time_factor(time) + log10(self.factor_ratio)

    def log_bound(self, time: float) -> float:
        return self.log_time_factor(time) + (log10(self.truncation) if self.truncation else -inf)

    def longest_time(self, error: float) -> float:
        """At which the bound reaches an error: rate·T solves w + log w = log(rate · error / truncation)."""
        from scipy.special import wrightomega

        if not self.truncation or not error:
            return 0.0 if self.truncation else inf
        return float(wrightomega(log(self.rate) + log(error) - log(self.truncation)).real) / self.rate

    def curve(self, start: float) -> Columns:
        times = np.geomspace(start, self.end, 101)
        parts = {"time_factor": self.log_time_factor, "space_factor": self.log_space_factor}
        parts["bound"] = self.log_bound
        return {"time": times} | {f"log10_{k}": np.array(list(map(f, times))) for k, f in parts.items()}


def from_log(exponent: float) -> str:
    """A number, from its log10."""
    if exponent == -inf:
        return "0"
    if abs(exponent) < _PLAIN:
        return f"{10**exponent:.{max(2 - floor(exponent), 0)}f}"
    return f"10^{exponent:.1f}" if abs(exponent) < 10**_PLAIN else f"10^({exponent:.3g})"
