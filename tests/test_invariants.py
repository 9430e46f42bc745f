"""Specimens drawn at random, held to the laws of mechanics. PDMPI_SEEDS=200 draws more."""

import os
from functools import cache

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import pdmpi
from support.cases import finished, history, nodes
from support.drawn import END, SPACING, Drawn
from support.launch import script
from support.sameness import assert_same_run

SEEDS = range(int(os.environ.get("PDMPI_SEEDS", "7")))
pytestmark = pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")


def seeds(wanted=lambda drawn: True, every=1):
    chosen = [seed for seed in SEEDS[::every] if wanted(Drawn(seed))]
    return pytest.mark.parametrize("seed", chosen)


@cache
def as_drawn(seed):
    """The finished simulation and its history, for tests that only read them."""
    simulation = pdmpi.Simulation(Drawn(seed).case)
    return simulation, history(simulation)


def vectors(rows, name, dimension):
    return np.stack([rows[f"{name}_{axis}"] for axis in "xyz"[:dimension]], axis=-1)


def assert_alike(ours, theirs, within):
    assert np.abs(ours - theirs).max() <= within * np.abs(theirs).max()


@pytest.mark.slow
@seeds()
def test_the_ledger_closes(seed):
    _, rows = as_drawn(seed)
    held = rows["kinetic"] + rows["potential"] + rows["dissipated"]
    assert_alike(held[0] + rows["work"], held, 0.02)


@pytest.mark.slow
@seeds(lambda drawn: drawn.scheme != "static" and drawn.boundary != "clamped")
def test_loads_and_reactions_change_the_momentum(seed):
    drawn = Drawn(seed)
    rows = history(pdmpi.Simulation(drawn.case.replace({"material.damping": 0})))
    momentum, force = vectors(rows, "momentum", drawn.dimension), drawn.load(rows["time"])
    if drawn.gripped:
        force += vectors(rows, "reaction_grip", drawn.dimension)
    impulse = cumulative_trapezoid(force, rows["time"], axis=0, initial=0)
    assert_alike(momentum[0] + impulse, momentum, 0.02)


@seeds(lambda drawn: drawn.scheme != "static" and drawn.boundary != "clamped")
def test_only_damping_slows_a_free_bodys_spin(seed):
    drawn = Drawn(seed)
    simulation, points = (
        pdmpi.Simulation(drawn.case.replace({"load": [], "constraint": []})),
        nodes(drawn.case),
    )

    def spin():
        finite = drawn.case.material.model in ("pmb", "lps")  # the others act along the bonds at rest
        arm, velocity = points + finite * simulation.field("displacement"), simulation.field("velocity")
        return np.sum(
            drawn.densities(points) * (arm[..., 0] * velocity[..., 1] - arm[..., 1] * velocity[..., 0])
        )

    expected = spin() * np.exp(-drawn.case.material.damping * END)
    finished(simulation)
    assert spin() == pytest.approx(expected, rel=1e-3 if drawn.scheme == "theta" else 1e-6)


@seeds(lambda drawn: drawn.scheme == "static" and drawn.boundary != "clamped")
def test_the_grip_and_every_section_carry_the_load(seed):
    drawn = Drawn(seed)
    simulation, load = as_drawn(seed)[0], drawn.load(np.array(END))
    assert_alike(-vectors(simulation.measure(), "reaction_grip", drawn.dimension), load, 5e-3)
    stress = simulation.field("stress")[..., 0, 0]
    sections = stress.reshape(-1, drawn.counts[0]).sum(axis=0) * SPACING ** (drawn.dimension - 1)
    clear = 2 * (5 - drawn.dimension) + 2  # of the grip and the loads, by two horizons
    assert sections[clear:-clear].mean() == pytest.approx(load[0], rel=0.01)
    assert_alike(sections[clear:-clear], np.array(load[0]), 0.05)


@pytest.mark.slow
@seeds()
def test_units_and_a_mirror_change_nothing(seed):
    plain, other = Drawn(seed), Drawn(seed, length=3e-3, modulus=7e10, density=2440.0, mirror=-1)
    ours, theirs = finished(pdmpi.Simulation(other.case)), as_drawn(seed)[0]
    turned = np.flip(ours.field("displacement"), axis=-3) * [1, -1, 1][: plain.dimension] / other.length
    assert_alike(turned, theirs.field("displacement"), 1e-5)
    unit = other.modulus * other.length**plain.dimension
    for energy in ("potential", "work"):
        assert ours.measure()[energy] / unit == pytest.approx(theirs.measure()[energy], rel=1e-5, abs=0)


@pytest.mark.slow
def test_ranks_and_a_restart_change_nothing(tmp_path):
    first_half = """
import sys, pdmpi
from support.drawn import END, Drawn
for seed in sys.argv[2:]:
    case = Drawn(int(seed)).case.replace({"time.end": END / 2, "output.snapshots": 1, "output.history": 1})
    case = case.replace({"domain.partition": "blocks" if int(seed) % 3 else "auto"})
    pdmpi.run(case, f"{sys.argv[1]}/{seed}")
"""
    cases = {seed: Drawn(seed).case for seed in SEEDS}
    for seed, case in cases.items():
        pdmpi.run(case, tmp_path / f"whole-{seed}")
    script(first_half, tmp_path, *SEEDS, ranks=3, seconds=30 * len(SEEDS))
    for seed, case in cases.items():
        pdmpi.run(case, tmp_path / str(seed), resume=True)
        assert_same_run(tmp_path / str(seed), tmp_path / f"whole-{seed}", 1e-5 * case.time.is_implicit)
