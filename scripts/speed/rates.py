"""Bond steps a second, on one core. The cases take turns, so that a change in the machine's pace hits all."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import cases
import lammps
from peak import fma_peak

import pdmpi

CUBE = (96, 96, 96)
SHAPES = {
    "2D, ε = 4h": lambda: cases.block((1000, 1000), ratio=4),
    "2D, ε = 8h": lambda: cases.block((700, 700), ratio=8),
    "plate 8 thick in x": lambda: cases.block((8, 330, 330)),
    "plate 11 thick in y": lambda: cases.block((280, 11, 280)),
    "plate 14 thick in z": lambda: cases.block((250, 250, 14)),
}
EXAMPLES = ("crack-branching", "kalthoff-winkler")
OPERATIONS = 21  # a softening bond: 3 for each of its 2.3 non-zero components, and 14 for the exponential
WINDOW = 0.5  # seconds


def seconds_a_call(call: Callable[[], object]) -> float:
    started, count = time.perf_counter(), 0
    while (spent := time.perf_counter() - started) < WINDOW:
        call()
        count += 1
    return spent / count


def stepping(case: pdmpi.Case, per_node: bool = False) -> Callable[[], float]:
    simulation = pdmpi.Simulation(case)
    simulation.step()
    simulation.step()  # the first two compile
    size = simulation.body.node_count if per_node else simulation.body.bond_count
    return lambda: size / seconds_a_call(simulation.step)


def whole_run(case: pdmpi.Case) -> float:
    with tempfile.TemporaryDirectory() as folder:
        summary = pdmpi.run(case, folder).summary
    return (
        summary["bonds"] * summary["steps"] / (summary["seconds"]["stepping"] + summary["seconds"]["history"])
    )


def products(case: pdmpi.Case) -> dict[str, Callable[[], float]]:
    simulation = pdmpi.Simulation(case)
    body, bonds, u = simulation.body, simulation.forces.bonds, simulation.state.displacement
    direction, out = body.layout.zeros(3), body.layout.zeros(3)
    direction[:] = u
    calls = {
        "force": partial(bonds.force, u, out),
        "tangent": partial(bonds.tangent_at, u, direction, out),
    }
    calls["tangent"]()
    return {name: lambda call=call: body.bond_count / seconds_a_call(call) for name, call in calls.items()}


def rows(rounds: int) -> Iterator[tuple[str, str, str]]:
    """(case, measured, target)"""
    meters = {
        "LAMMPS pmb": lambda: lammps.bond_rate("pmb")[0],
        "softening": stepping(cases.block(CUBE)),
        "small": stepping(cases.block(CUBE, 0.01)),
        "pmb": stepping(cases.pmb(CUBE)),
        "lps": stepping(cases.lps(CUBE)),
        "LAMMPS lps": lambda: lammps.bond_rate("lps")[0],
        "peak": fma_peak,
        **products(cases.block(CUBE)),
        **{name: stepping(make()) for name, make in SHAPES.items()},
        **{name: partial(whole_run, cases.example(name)) for name in EXAMPLES},
        "million": stepping(cases.block((100,) * 3), per_node=True),
        "ten million": stepping(cases.block((216,) * 3), per_node=True),
    }
    turns = [{name: meter() for name, meter in meters.items()} for _ in range(rounds)]
    rate = {name: statistics.median(turn[name] for turn in turns) for name in meters}

    def against(name: str, model: str) -> str:
        theirs = rate[f"LAMMPS {model}"]
        millions = f"{rate[name] / 1e6:.0f} against {theirs / 1e6:.1f} million"
        best, their_best = (max(turn[key] for turn in turns) for key in (name, f"LAMMPS {model}"))
        return f"{rate[name] / theirs:.0f} times `peri/{model}` ({millions}); at best {best / their_best:.0f}"

    yield "96³ nodes, all bonds softening", against("softening", "pmb"), "28 times"
    yield "the same at 1% of the critical strain", against("small", "pmb"), "40 times"
    yield "96³ nodes, PMB", against("pmb", "pmb"), "15 times"
    yield "96³ nodes, LPS", against("lps", "lps"), "10 times"
    for name in SHAPES:
        yield name, f"{rate[name] / rate['softening']:.0%} of the softening cube's rate", "70%"
    for name in EXAMPLES:
        yield (
            f"`{name}`, irreversible, with its history",
            f"{rate[name] / rate['softening']:.0%} of it",
            "60%",
        )
    yield "10⁷ nodes against 10⁶", f"{rate['million'] / rate['ten million'] - 1:+.0%} time a node", "+15%"
    yield "a tangent product", f"{rate['force'] / rate['tangent']:.2f} force evaluations", "1.5"
    share = (
        f"{rate['force'] * OPERATIONS / rate['peak']:.0%} of {rate['peak'] / 1e9:.0f} billion FMAs a second"
    )
    yield "the force kernel's share of the peak", share, ""
