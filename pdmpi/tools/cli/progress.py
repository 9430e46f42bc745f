"""What a run prints: a bar on a terminal, plain lines in a log, and a closing table."""

import os
import sys
import time
from typing import TYPE_CHECKING, Any, Self

from pdmpi.core.environment import is_under_open_mpi
from pdmpi.output.summary import OTHER_PHASES, OUTPUT_PHASES
from pdmpi.specimen.geometry.specimen import facts_of

from .reporting import duration, is_speaker, say

if TYPE_CHECKING:
    from pdmpi.case import Case
    from pdmpi.simulation import Simulation

_REDRAW_SECONDS = 0.2
_MOST_PEAKS = 4
_LINE_SECONDS = 60.0  # and at every tenth of the run


class Progress:
    """Give it to `run` as `on_step`."""

    def __init__(self) -> None:
        self._speaks = is_speaker()
        self._bar: Any = None
        self._first: tuple[float, int] | None = None  # when stepping began, and at which step
        self._shown_at, self._shown_tenth = 0.0, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        if self._bar:
            self._bar.stop()

    def __call__(self, simulation: "Simulation") -> None:
        if not self._speaks:
            return
        now, step, steps = time.monotonic(), simulation.steps_taken, simulation.steps
        if self._first is None:
            self._begin(simulation)
            self._first, self._shown_at, self._shown_tenth = (now, step), now, 10 * step // steps
            return
        waited, tenth = now - self._shown_at, 10 * step // steps
        if tenth <= self._shown_tenth and waited < (_REDRAW_SECONDS if self._bar else _LINE_SECONDS):
            return
        self._shown_at, self._shown_tenth = now, tenth
        left = (now - self._first[0]) / (step - self._first[1]) * (steps - step)
        text = f"step {step:,} of {steps:,}, t = {simulation.time:.4g}, {duration(left)} left"
        if self._bar:
            self._bar.update(
                self._bar.task_ids[0], completed=step, total=steps, description=text, refresh=True
            )
        else:
            say(f"{100 * step // steps:3d}%  {text}")

    def _begin(self, simulation: "Simulation") -> None:
        size = " x ".join(map(str, simulation.case.domain.counts))
        resumed = f", resumed at step {simulation.steps_taken:,}" if simulation.steps_taken else ""
        say(f"{size} nodes, {simulation.steps:,} steps of {simulation.time_step:.4g}{resumed}")
        for name, fact in facts_of(simulation.body.plan.shape).items():
            say(f"{name}: {fact}")
        if _on_a_terminal():
            from rich import progress

            columns = progress.TaskProgressColumn(), progress.BarColumn(), "{task.description}"
            self._bar = progress.Progress(*columns, auto_refresh=False)
            self._bar.add_task("", total=simulation.steps, completed=simulation.steps_taken)
            self._bar.start()


def _on_a_terminal() -> bool:
    """Open MPI gives its ranks a terminal even when its own output goes to a file, so ask the launcher."""
    if not is_under_open_mpi():
        return sys.stdout.isatty()
    return sys.stdout.isatty() and os.path.realpath(f"/proc/{os.getppid()}/fd/1").startswith("/dev/pts/")


def peak_loads(summary: dict[str, Any], case: "Case") -> list[str]:
    """Of a static run: the size of the largest forces on the body."""
    peaks = sorted(summary.get("peak_loads", {}).items(), key=lambda entry: -entry[1]["load"])
    per = " per thickness" * (case.dimension == 2 and not case.domain.thickness)
    lines = [
        f"Peak load: {peak['load']:.5g}{per} on {name}, at t = {peak['time']:.5g}"
        + (", the end of the run." if peak["time"] == summary["time"] else ".")
        for name, peak in peaks[:_MOST_PEAKS]
        if peak["load"] > 1e-6 * peaks[0][1]["load"]
    ]
    return lines or ["To see the peak load, give a [[constraint]] a name."] * (
        case.time.scheme == "static" and bool(case.constraint)
    )


def closing_table(summary: dict[str, Any]) -> str:
    seconds = summary["seconds"]
    grouped = ("total", "stepping", "output", *OTHER_PHASES, *OUTPUT_PHASES)
    parts = {
        "stepping": sorted(seconds.keys() - grouped, key=seconds.get, reverse=True),
        "output": OUTPUT_PHASES,
    }
    lines = ["", f"{'phase':<16}{'seconds':>10}{'share':>8}"]
    for phase in (*OTHER_PHASES, "stepping", "output", "total"):
        for label in (phase, *(f"  {part}" for part in parts.get(phase, ()))):
            spent = seconds[label.strip()]
            lines.append(f"{label:<16}{spent:10.2f}{spent / seconds['total']:8.0%}")
    rate = summary["bonds"] * (summary["steps"] - summary["first_step"]) / seconds["stepping"]
    ranks = f"{summary['ranks']} rank{'s' * (summary['ranks'] > 1)}"
    memory = f"peak memory {summary['peak_memory']['largest_rank'] / 1e6:,.0f} MB a rank"
    return "\n".join(
        [*lines, "", f"{summary['bonds']:,} bonds on {ranks}: {rate:.3g} bond steps a second; {memory}."]
    )
