"""One timing of a scaling study, which launches it: python -m pdmpi.tools.cluster.trial CASE.toml STEPS"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from pdmpi.case import Case
from pdmpi.core.errors import CaseError, RunError
from pdmpi.core.parallel import abort_on_error, agreed, total, world
from pdmpi.core.parallel.agreement import Comm
from pdmpi.core.parallel.cores import placement
from pdmpi.core.parallel.memory import peak_memory
from pdmpi.simulation import Simulation
from pdmpi.solve.alarms import Alarms

from .scaling import PHASES, TRIAL_MARK

_WARM_UP = 3  # steps, in which kernels are compiled and memory is first touched
_LONG_MESSAGE = 1 << 20  # bytes


def trial(comm: Comm, case: Case, steps: int) -> dict[str, Any]:
    """Collective. Times are seconds a step, of the loop of a run without its output."""
    simulation, alarms = Simulation(case, comm), Alarms(comm, case)
    body, warm_up = simulation.body, min(_WARM_UP, simulation.steps - 1)
    steps = min(steps, simulation.steps - warm_up)

    def advance(count: int) -> np.ndarray:
        for _ in range(count):
            simulation.step()
            with body.timer("halo"):
                alarms.checkpoint_is_due(simulation.steps_taken, False)
        return np.array([time.perf_counter(), *(body.timer.seconds.get(phase, 0) for phase in PHASES[:-1])])

    before, solved = advance(warm_up), simulation.state.counts.get("krylov_iterations", 0)
    seconds, *parts = (total(comm, advance(steps) - before) / comm.size / steps).tolist()
    simulation.close()
    machines, oversubscribed = placement(comm)
    return {
        "ranks": comm.size,
        "machines": machines,
        "oversubscribed": int(oversubscribed),
        "nodes": body.node_count,
        "bonds": body.bond_count,
        "steps": steps,
        "iterations": (simulation.state.counts.get("krylov_iterations", 0) - solved) / steps,
        "seconds": seconds,
        **dict(zip(PHASES, [*parts, seconds - sum(parts)], strict=True)),
        "peak_memory": max(comm.allgather(peak_memory())),
        **_network(comm, measurable=comm.size > 1 and not oversubscribed),
    }


def _network(comm: Comm, measurable: bool) -> dict[str, float]:
    """All ranks exchange at once, as in a run, and with distant ones, which are on other machines if any."""
    if not measurable:
        return {"latency": np.nan, "bandwidth": np.nan}
    ahead, behind = ((comm.rank + sign * (comm.size // 2)) % comm.size for sign in (1, -1))

    def exchange(size: int) -> Callable[[], None]:
        outbox, inbox = np.ones((2, size), np.uint8)
        return lambda: comm.Sendrecv(outbox, ahead, recvbuf=inbox, source=behind)

    short, long = (max(comm.allgather(_typical_seconds(exchange(size)))) for size in (8, _LONG_MESSAGE))
    return {"latency": short, "bandwidth": _LONG_MESSAGE / long}


def _typical_seconds(action: Callable[[], None]) -> float:
    moments = [time.perf_counter()]
    for _ in range(50):
        action()
        moments.append(time.perf_counter())
    return median(np.diff(moments).tolist())


def main(case_file: str, steps: str) -> None:
    comm = world()
    try:
        with abort_on_error(comm):
            with agreed(comm):
                case = Case.from_file(Path(case_file))
            answer = trial(comm, case, int(steps))
    except (CaseError, RunError) as error:
        answer = {"error": str(error), "is_input": isinstance(error, CaseError)}
    if comm.rank == 0:
        print(TRIAL_MARK + json.dumps(answer), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
