"""When steps fall, and which of them are recorded."""

from dataclasses import dataclass, replace
from math import ceil

from pdmpi.case import Case
from pdmpi.core.errors import CaseError

SAFE_SHARE = 0.7  # of the explicit limit
STATIC_STEPS = 20
_WHOLE = 1e-9  # a count of steps this near to a whole number, relatively, is one
_DAMPED_SHARE = 0.1  # of the time in which damping takes a drift down by e
_DIFFUSIVE = 0.5
_MOST_STEPS = 10**12


@dataclass(frozen=True)
class Clock:
    """Equal steps up to `last_step`. They start after step 0 only if an extended run refitted them."""

    step_size: float
    last_step: int
    first_step: int = 0
    first_time: float = 0.0
    refitted_from: float | None = None  # the step that the run began with, if this one is another
    adapts: bool = False  # whether further steps may end between these

    def time(self, step: int) -> float:
        # Fourteen digits make the last time the `end` that was typed, with no case apart for a restart.
        return float(f"{self.first_time + (step - self.first_step) * self.step_size:.14g}")

    def is_among(self, step: int, count: int) -> bool:
        """Whether a step is one of `count` evenly spaced ones that end on the last, or is step 0."""
        if count == 0 or step == 0:
            return count > 0
        return step * count // self.last_step > (step - 1) * count // self.last_step

    @property
    def usual_step(self) -> float:
        """The step that the run began with. An older checkpoint does not say, but its mean step tells."""
        if not self.first_step:
            return self.step_size
        return self.refitted_from or max(self.step_size, self.first_time / self.first_step)

    def until(self, end: float, step: int) -> "Clock":
        """The clock of a run that is at `step` and is to stop at `end`, in steps up to the usual."""
        steps, left = (end - self.first_time) / self.step_size, end - self.time(step)
        count = ceil(left / self.usual_step * (1 - _WHOLE))
        last_step = self.first_step + round(steps)
        if abs(steps - round(steps)) <= _WHOLE * steps and last_step <= step + max(count, 0):
            return replace(self, last_step=last_step)
        return Clock(
            left / count, step + count, step, self.time(step), self.usual_step if step else None, self.adapts
        )


def make_clock(case: Case, limit: float, of_waves: float = 0.0) -> Clock:
    """`limit` is the longest stable explicit step; `of_waves` that of the bulk's waves alone."""
    time, snapshots = case.time, max(case.output.snapshots, 1)
    if time.step and time.step > limit and time.scheme in ("verlet", "symplectic-euler"):
        raise CaseError(
            f"time.step: {time.step:g} is above the stability limit of {time.scheme}, {limit:.4g}."
            ' Leave it out for a safe step, or use scheme = "theta" for long ones.'
            + " Where something diffuses, the limit may fall as the spacing squared."
            * (limit < _DIFFUSIVE * of_waves)
        )
    longest = time.step or (time.end / STATIC_STEPS if time.scheme == "static" else SAFE_SHARE * limit)
    if not time.step and time.scheme != "static" and case.material.damping:
        longest = min(longest, _DAMPED_SHARE / case.material.damping)
    if not time.end < _MOST_STEPS * longest:
        raise CaseError(f"time.end: {time.end:g} is over 10¹² steps of {longest:.3g} away. Check the units.")
    if time.step:
        return Clock(time.step, 0).until(time.end, 0)
    steps = snapshots * ceil(time.end / longest / snapshots * (1 - _WHOLE))
    return Clock(time.end / steps, steps, adapts=time.scheme == "static")
