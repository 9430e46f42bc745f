"""Strong efficiency on 2 ranks, and the time of a step between two hosts: python scripts/small_steps.py

Each figure is the median over trials that take turns within one job, so that all meet the same noise.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import pdmpi
from pdmpi.tools.cluster.launcher import launch, launcher_words

TRIALS, TRIAL_SECONDS = 41, 0.05


def cube(side: int, dimension: int = 3) -> pdmpi.Case:
    """Swollen, so that bonds soften everywhere."""
    plane = {"plane": "strain"} if dimension == 2 else {}
    return pdmpi.Case(
        domain={"lower": [0] * dimension, "upper": [side] * dimension, "spacing": 1, "horizon": 3},
        material={"density": 1, "youngs_modulus": 1, "fracture_energy": 1e-4} | plane,
        initial={"displacement": [f"0.01 * {axis}" for axis in "xyz"[:dimension]]},
        time={"end": 1, "step": 1e-7},
    )


def seconds(simulation: pdmpi.Simulation, steps: int) -> float:
    started = time.perf_counter()
    for _ in range(steps):
        simulation.step()
    return (time.perf_counter() - started) / steps


def compare(case: pdmpi.Case) -> str:
    """One rank while the other sleeps; each with a whole case of its own; and both sharing one."""
    from pdmpi.core.parallel import world

    comm = world()
    own, shared = pdmpi.Simulation(case, comm.Split(comm.rank)), pdmpi.Simulation(case, comm)
    seconds(own, 3), seconds(shared, 3)
    steps, trials = comm.bcast(max(round(TRIAL_SECONDS / seconds(own, 3)), 3)), []
    for trial in range(TRIALS):
        alone = seconds(own, steps) if comm.rank == trial % 2 else 0
        meeting = comm.Ibarrier()
        while not meeting.Test():
            time.sleep(0.002)
        times = comm.allgather((alone, seconds(own, steps)))
        trials.append((*map(max, *times), max(comm.allgather(seconds(shared, steps)))))
    one, two = (1e6 * median(trial[at] for trial in trials) for at in (0, 2))
    efficiency = median(alone / together / 2 for alone, _, together in trials)
    ceiling = median(alone / side_by_side for alone, side_by_side, _ in trials)
    return f"{one:.0f} µs on 1 rank, {two:.0f} µs on 2: {efficiency:.0%} (two separate runs: {ceiling:.0%})"


def report(sizes: list[str]) -> None:
    from pdmpi.core.parallel import world

    for size in sizes:
        line = compare(cube(*map(int, size.split("^"))))
        if world().rank == 0:
            print(f"  {size}: {line}", flush=True)


if len(sys.argv) > 1:
    report(sys.argv[1:])
else:
    print(
        "One host\n" + launch(launcher_words(None), 2, __file__, "32^2", "16^3", "32^3", "100^3")[1], end=""
    )
    for delay in ("0", "1"):
        print(f"Two hosts, {delay} ms apart", flush=True)
        hosts = [Path(__file__).with_name("two_hosts.sh"), "--delay", delay, "1"]
        # The cable is a process too, and needs some time on the cores.
        polite = os.environ | {"OMPI_MCA_mpi_yield_when_idle": "1"}
        subprocess.run([*hosts, sys.executable, __file__, "32^3", "100^3"], check=True, env=polite)
