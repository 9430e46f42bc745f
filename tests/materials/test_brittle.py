"""PMB and LPS against linear elasticity, frame indifference and Griffith's energy."""

import numpy as np
import pytest

import pdmpi
from support.brittle import SPACES, Pairs, brittle, textbook_micromodulus, textbook_moduli
from support.brute import crosses_segment
from support.cases import box, displaced, finished, history, nodes, noise
from support.near import near

RATIOS = [None, 0.1, 0.25, 0.35, 0.45]  # None is PMB


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("poisson", RATIOS)
def test_the_interior_has_the_bulk_and_shear_moduli(poisson, space):
    d = 3 if space == "solid" else 2
    case = brittle((15,) * d, poisson, SPACES[space])
    simulation, middle, x = pdmpi.Simulation(case), (7,) * d, nodes(case)
    body, state = simulation.body, simulation.state

    def energy(gradient):
        body.layout.view(state.displacement)[:] = np.moveaxis(1e-8 * x @ gradient.T, -1, 0)
        simulation.forces.update(state)
        return simulation.field("energy_density")[middle] / 1e-16

    bulk, shear = textbook_moduli(case)
    assert energy(np.eye(d)) == near(bulk * d**2 / 2)
    assert energy(np.diag([1.0, -1, 0][:d])) == near(2 * shear)
    assert energy(np.eye(d, k=1) * (np.arange(d) == 1)) == near(shear / 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("poisson", "plane"), [(None, "stress"), *((p, "strain") for p in RATIOS[1:]), (0.35, "stress")]
)
def test_long_pulses_travel_at_the_wave_speeds(poisson, plane):
    """A P and an S pulse at once. The rows at the edges are made to follow them, so that they are plane."""
    plain = brittle((400, 40), poisson, plane)
    bulk, shear = textbook_moduli(plain)
    speeds = np.sqrt([bulk + shear, shear])
    pulses = [f"1e-8 * exp(-((x - 5 - {speed} * t) / 1.5)^2)" for speed in speeds]
    edges = [{"region": "abs(y - 1) > 0.7", "displacement": pulses}]
    case = plain.replace({"exact.displacement": pulses, "constraint": edges, "time.end": 8 / speeds[0]})
    u, x = finished(pdmpi.Simulation(case)).field("displacement")[20], nodes(case)[20, :, :1]
    assert ((u**2 * x).sum(axis=0) / (u**2).sum(axis=0) - 5) / case.time.end == near(speeds, rel=0.02)


@pytest.mark.parametrize("counts", [(12, 10), (9, 8, 7)])
@pytest.mark.parametrize("poisson", [None, 0.35])
def test_a_quarter_turn_gives_no_force(poisson, counts):
    case = brittle(counts, poisson)
    x, turn = nodes(case), np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])[: len(counts), : len(counts)]
    simulation = displaced(case, x @ turn.T - x)
    assert abs(simulation.field("force")).max() < 1e-12 and not simulation.field("damage").any()


@pytest.mark.parametrize("boundary", ["free", "taper", "clamped"])
@pytest.mark.parametrize("poisson", [None, 0.4])
def test_force_is_minus_the_gradient_of_the_energy(poisson, boundary):
    zone, crack = [{"region": "x > 0.3", "youngs_modulus": 3}], [{"points": [[0, 0.21], [0.3, 0.3]]}]
    case = brittle(
        (12, 10), poisson, material__critical_stretch=5, domain__boundary=boundary, zone=zone, crack=crack
    )
    u, direction = noise(case, 3e-3), noise(case, 1e-7, seed=1)
    simulation = displaced(case, u)
    work = np.vdot(simulation.field("force"), direction) * case.domain.spacing**2

    def energy(values):
        simulation.body.layout.view(simulation.state.displacement)[:] = np.moveaxis(values, -1, 0)
        simulation.forces.update(simulation.state)
        return simulation.measure()["potential"]

    assert (energy(u - direction) - energy(u + direction)) / 2 == near(work)


@pytest.mark.parametrize("poisson", [None, 0.1, 0.45])
def test_a_plate_with_cracked_and_broken_bonds_equals_a_plain_sum(poisson):
    ends = [[0, 0.21], [0.33, 0.3]]
    keys = {"domain__quadrature": "midpoint", "material__critical_stretch": 0.05, "crack": [{"points": ends}]}
    case = brittle((12, 10), poisson, "stress", **keys)
    u, pairs = noise(case, 3e-3), Pairs(case, crosses_segment(*ends))
    simulation = displaced(case, u)
    pairs.snap(u)
    assert 0.05 < (~pairs.intact).mean() < 0.5
    assert simulation.field("force") == near(pairs.force(u), abs=1e-12 * abs(pairs.force(u)).max())
    assert simulation.field("damage").ravel() == near(pairs.damage(), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("poisson", [None, 0.35])
@pytest.mark.parametrize(("ratio", "within"), [(3, 0.06), (6, 0.02)])
def test_a_plane_cut_costs_the_fracture_energy(poisson, d, ratio, within):
    count = 4 * ratio + 2
    case = brittle((count,) * d, poisson, ratio=ratio)
    simulation = displaced(case, (nodes(case)[..., :1] > 0.025 * count) * np.eye(d)[0])
    column = simulation.field("energy_density")[(count // 2,) * (d - 1)]
    assert column.sum() * 0.05 == near(1e-5, rel=within)


def test_the_two_ways_to_give_pmb_agree():
    """Silling and Askari: c = 18 K / (π δ⁴) and s₀ = √(5 G / (9 K δ))."""
    case = brittle((8, 8, 8))
    constants = {"material.micromodulus": textbook_micromodulus(case), "material.youngs_modulus": None}
    stretch = (5e-5 / (9 * textbook_moduli(case)[0] * 0.15)) ** 0.5
    direct = case.replace(
        constants | {"material.critical_stretch": stretch, "material.fracture_energy": None}
    )
    one, other = (displaced(given, noise(case, 5e-4)) for given in (case, direct))
    assert 0 < one.field("damage").mean() < 0.5
    assert one.field("force") == near(other.field("force"), abs=1e-12)


@pytest.mark.parametrize("boundary", ["free", "clamped"])
@pytest.mark.parametrize("poisson", [0.1, 0.4])
def test_lps_books_what_its_bonds_release(poisson, boundary):
    """A bond breaks a little past its limit, so what is missing falls with the step."""
    keys = {"material__model": "lps", "material__poisson_ratio": poisson, "domain__boundary": boundary}
    torn = ["0.02 * tanh((x - 0.8) / 0.1)", 0]
    rows = history(
        pdmpi.Simulation(box((32, 16), **keys, initial__velocity=torn, time__end=0.5, time__step=0.002))
    )
    energy = rows["kinetic"] + rows["potential"]
    assert rows["fracture"][-1] > 0.8e-5 and np.ptp(energy) < 0.02 * rows["fracture"][-1]
