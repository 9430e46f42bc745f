"""The tables of docs/schemes.md: python scripts/implicit_benchmark.py. Takes 20 minutes, on a quiet CPU."""

import json
import sys
import time
from typing import Any

import psutil

import pdmpi
from pdmpi.core.environment import limit_threads
from pdmpi.core.parallel import world
from pdmpi.core.parallel.memory import peak_memory
from pdmpi.tools.cluster.launcher import launch, launcher_words


def notched(counts: tuple[int, ...], traction: str, **time_keys: Any) -> pdmpi.Case:
    """A square or a cube of unit side, with E = ρ = 1, held below and pulled above."""
    d, h = len(counts), 1 / counts[0]
    notch = [[0, 0.5], [0.3, 0.5]] if d == 2 else [[0, 0.5, 0], [0.3, 0.5, 0], [0.3, 0.5, 1], [0, 0.5, 1]]
    material = {"density": 1, "youngs_modulus": 1, "fracture_energy": 1e-4}
    return pdmpi.Case(
        domain={"lower": [0] * d, "upper": [count * h for count in counts], "spacing": h, "horizon": 3 * h},
        material=material | ({"plane": "stress"} if d == 2 else {}),
        crack=[{"points": notch}],
        constraint=[{"region": f"y < {3 * h}", "displacement": [0] * d}],
        load=[{"side": "ymax", "traction": [0, traction, 0][:d]}],
        probe=[{"name": "mouth", "point": [0, 0.6, 0.5][:d]}],
        time=time_keys,
    )


def timed(case: pdmpi.Case) -> dict[str, float]:
    """The last row of the history, with the seconds of stepping. Compilation is left out."""
    simulation = pdmpi.Simulation(case)
    compiling, started = simulation.body.timer.seconds["compile"], time.perf_counter()
    while not simulation.finished:
        simulation.step()
    seconds = time.perf_counter() - started - (simulation.body.timer.seconds["compile"] - compiling)
    row = simulation.measure() | {"seconds": seconds}
    simulation.close()
    return row


def both(case: pdmpi.Case) -> str:
    """Krylov iterations and seconds of a step, with each preconditioner."""
    rows = [timed(case.replace({"solver.preconditioner": name})) for name in ("jacobi", "multigrid")]
    return " | ".join(
        f"{r['krylov_iterations'] / r['step']:.0f} | {r['seconds'] / r['step']:.3f}" for r in rows
    )


def statics() -> None:
    print("| nodes | diagonal: iterations | seconds | multigrid: iterations | seconds |")
    for counts in ((100, 100), (400, 400), (20, 20, 20), (52, 52, 52)):
        case = notched(counts, "1e-4 * t", end=1, step=0.5, scheme="static")
        print(f"| {' × '.join(map(str, counts))} | {both(case)} |", flush=True)


def step_lengths() -> None:
    case = notched((200, 200), "1e-4 * sin(t)", end=1)
    limit, verlet = pdmpi.Simulation(case).forces.explicit_limit, timed(case)
    print(f"\nVerlet: {verlet['seconds'] / verlet['step']:.2g} s a step")
    print("| step / limit | diagonal: iterations | seconds | multigrid: iterations | seconds |")
    for ratio in (1, 3, 10, 30, 100, 1000):
        steps = {"time.scheme": "theta", "time.step": ratio * limit, "time.end": 10 * ratio * limit}
        print(f"| {ratio} | {both(case.replace(steps))} |", flush=True)


def slow_loading() -> None:
    case = notched((200, 200), "2e-3 * sin(pi * t / 600)^2", end=300)
    verlet, theta = timed(case), timed(case.replace({"time.scheme": "theta", "time.step": 15}))
    gaps = (f"{name} {theta[name] / verlet[name] - 1:+.2%}" for name in ("probe_mouth_uy", "potential"))
    print(
        f"\nSlow loading: Verlet {verlet['step']} steps, {verlet['seconds']:.1f} s; Crank–Nicolson"
        f" {theta['step']} steps, {theta['seconds']:.1f} s; {', '.join(gaps)}"
    )


def memory(side: int, steps: int, ratio: int) -> None:
    """On each of two ranks."""
    comm, h = world(), 1 / side
    case = notched((side,) * 3, "1e-4 * sin(t)", end=steps * ratio * h, step=ratio * h, scheme="theta")
    simulation, resident = pdmpi.Simulation(case), []
    while not simulation.finished:
        simulation.step()
        resident.append(psutil.Process().memory_info().rss)
    sums = [comm.allreduce(size) for size in (peak_memory(), resident[steps // 10], resident[-1])]
    if comm.rank == 0:
        print(json.dumps(sums))


def memories() -> None:
    def on_two_ranks(*arguments: int) -> list[int]:
        status, output = launch(launcher_words(None), 2, __file__, *map(str, arguments))
        assert status == 0, output
        return json.loads(output.splitlines()[-1])

    for name, ratio in (("diagonal", 2), ("multigrid", 100)):
        peak = on_two_ranks(128, 2, ratio)[0]
        _, early, late = on_two_ranks(24, 1000, ratio)
        print(
            f"{name}: {peak / 128**3:.0f} bytes a node at 128³; at 24³, {early / 1e6:.1f} MB after 100 steps"
            f" and {late / 1e6:.1f} MB after 1,000",
            flush=True,
        )


if __name__ == "__main__":
    limit_threads()
    if sys.argv[1:]:
        memory(*map(int, sys.argv[1:]))
    else:
        for table in (memories, statics, step_lengths, slow_loading):  # ranks are launched before MPI starts
            table()
