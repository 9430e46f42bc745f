"""Times cases for `rates.py`, under whichever pdmpi is on its path: a name comes in, and figures go out."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial

import cases

import pdmpi

WINDOW = 0.5  # seconds


def seconds_a_call(call: Callable[[], object]) -> float:
    started, count = time.perf_counter(), 0
    while (spent := time.perf_counter() - started) < WINDOW:
        call()
        count += 1
    return spent / count


@cache
def started(name: str) -> pdmpi.Simulation:
    simulation = pdmpi.Simulation(cases.STEADY[name]())
    simulation.step()
    simulation.step()  # the first two compile
    return simulation


def step(name: str) -> float:
    return seconds_a_call(started(name).step)


def ten_steps(name: str) -> float:
    """A step's mean, since heat is conducted in only one of them."""
    step = started(name).step
    return seconds_a_call(lambda: [step() for _ in range(10)]) / 10


def row(name: str) -> float:
    return seconds_a_call(started(name).measure)


def bonds(name: str) -> float:
    return started(name).body.bond_count


def force(name: str) -> float:
    simulation = started(name)
    return seconds_a_call(partial(simulation.forces.update, simulation.state))


def tangent(name: str) -> float:
    simulation = started(name)
    direction, out = (simulation.body.layout.zeros(3) for _ in range(2))
    direction[:] = simulation.state.displacement
    product = partial(simulation.forces.tangent, simulation.state, direction, out)
    product()
    return seconds_a_call(product)


def setup(name: str) -> float:
    case, begun = cases.STEADY[name](), time.perf_counter()
    pdmpi.Simulation(case)
    return time.perf_counter() - begun


def cracking(poisson: str) -> float:
    """The mean of the steps in which the crack runs."""
    simulation = pdmpi.Simulation(cases.cracking(96, poisson_ratio=float(poisson)))
    for _ in range(40):
        simulation.step()
    begun = time.perf_counter()
    for _ in range(60):
        simulation.step()
    return (time.perf_counter() - begun) / 60


def example(name: str) -> float:
    """Seconds a bond and step, with the history."""
    with tempfile.TemporaryDirectory() as folder:
        summary = pdmpi.run(cases.example(name), folder).summary
    return (summary["seconds"]["stepping"] + summary["seconds"]["history"]) / (
        summary["bonds"] * summary["steps"]
    )


def peak(_: str) -> float:
    from peak import fma_peak

    return fma_peak()


for line in sys.stdin:
    meter, _, name = line.strip().partition(" ")
    print(globals()[meter](name), flush=True)
