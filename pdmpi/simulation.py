"""A simulation that can be stepped, and the run that records one."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .body import Body, Plan
from .body.fields import gather_field
from .body.gauges import Gauges
from .body.health import require_finite
from .body.slips import warn_of_slips
from .case import Case
from .errors import CaseError, Stopped
from .io import Results, files
from .io.checkpoint import restore_newest
from .io.folder import Folder
from .io.physics import require_same_case
from .io.recorder import Recorder
from .io.space import warn_if_too_large
from .kernels import Kernel
from .parallel import abort_on_error, agreed, guard_script, on_root, world
from .parallel.agreement import Comm
from .parallel.alarms import Alarms, catching_signals
from .stepping import make_clock, make_stepper
from .timing import Timer


class Simulation:
    """A case in progress, which writes no files. Every rank of `comm` must make the same calls.

    With `resume_from`, a results folder, it starts at the newest whole checkpoint there, if there is one.
    """

    def __init__(
        self, case: Case, comm: Comm = None, *, resume_from: str | os.PathLike[str] | None = None
    ) -> None:
        self.case, self._comm = case, comm or world()
        guard_script(self._comm)
        self._timer = Timer(lambda: Kernel.compile_seconds)
        with abort_on_error(self._comm), self._timer.only("setup"):
            with agreed(self._comm):
                plan = Plan(case, self._comm.size)
            self._body = body = Body(plan, self._comm, self._timer)
            limit = body.step_limit  # before the state, since finding it may need as much memory
            self._state = state = body.initial_state()
            restored = resume_from and restore_newest(Path(resume_from, files.CHECKPOINTS), body, state)
            with agreed(self._comm):
                self._clock = restored or make_clock(case, limit)
            body.update_force(state)
            self._stepper = make_stepper(body, state, self._clock.step_size)
            self._gauges = Gauges(body, state, self._stepper.ledger)

    @property
    def time(self) -> float:
        return self._state.time

    @property
    def time_step(self) -> float:
        return self._clock.step_size

    @property
    def steps_taken(self) -> int:
        return self._state.step

    @property
    def steps(self) -> int:
        """How many there are from time zero to `time.end`."""
        return self._clock.last_step

    @property
    def finished(self) -> bool:
        return self._state.step >= self._clock.last_step

    def step(self) -> None:
        """Take one step."""
        with abort_on_error(self._comm), self._timer("other"):
            finite = self._stepper.advance(self._clock.time(self._state.step + 1))
            self._state.step += 1
            with self._timer("halo"):
                require_finite(self._body, self._state, finite)

    def measure(self) -> dict[str, float]:
        """A row of history.csv for the present state."""
        with abort_on_error(self._comm):
            self._stepper.settle()
            row = self._gauges.read()
            require_finite(self._body, self._state, bool(np.isfinite(row["kinetic"] + row["potential"])))
        return {"step": self._state.step, "time": self._state.time} | row | self._state.counts

    def field(self, name: str) -> np.ndarray:
        """A whole field, as a snapshot gives it, on every rank: for runs that fit in one rank's memory."""
        with abort_on_error(self._comm):
            self._stepper.settle()
            return gather_field(self._body, self._state, name)

    def close(self) -> None:
        """Free the solver of an implicit or static case."""
        self._stepper.close()


def run(
    case: Case,
    folder: str | os.PathLike[str],
    comm: Comm = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    on_step: Callable[[Simulation], None] | None = None,
) -> Results:
    """Collective. Runs a case to its end, and writes its results in a folder.

    `on_step` is called at the start and after each step. Raises Stopped after a signal or the wall limit.
    """
    comm, path = comm or world(), Path(folder).absolute()
    claim, alarms = Folder(Path(folder), overwrite or resume), Alarms(comm, case.checkpoint)
    guard_script(comm)
    with abort_on_error(comm), catching_signals(), ExitStack() as cleanup:
        cleanup.callback(claim.release)
        with agreed(comm):
            if overwrite and resume:
                raise CaseError("--overwrite and --resume exclude each other. Give one of them.")
        used = on_root(comm, claim.inspect)
        simulation = Simulation(case, comm, resume_from=path if resume else None)
        resumed_step = simulation.steps_taken or None
        if resume and used and not resumed_step:
            on_root(comm, lambda: require_same_case(path / files.CASE, case))
        if resume and on_root(comm, lambda: claim.is_finished(case.time.end)):
            simulation.close()
            return Results(path)
        on_root(comm, lambda: claim.start(case.replace({"time.step": simulation.time_step}), resumed_step))
        warn_of_slips(simulation._body.plan, simulation.steps, simulation._body, speaks=comm.rank == 0)
        on_root(comm, lambda: warn_if_too_large(simulation._body.plan, simulation.steps, path))
        recorder = Recorder(path, simulation._body, simulation._state, simulation._clock, simulation.measure)
        _advance(simulation, recorder, alarms, on_step or (lambda simulation: None))
        simulation.close()
        recorder.summarise("finished" if simulation.finished else "stopped")
    if not simulation.finished:
        raise Stopped
    return Results(path)


def _advance(
    simulation: Simulation, recorder: Recorder, alarms: Alarms, on_step: Callable[..., None]
) -> None:
    if simulation.steps_taken == 0:
        recorder.record()
    on_step(simulation)
    while not simulation.finished and not alarms.stop:
        simulation.step()
        recorder.record()
        if alarms.checkpoint_is_due(simulation.steps_taken, simulation.finished):
            recorder.checkpoint()
        on_step(simulation)
