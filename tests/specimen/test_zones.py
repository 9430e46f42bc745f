"""Zones: their constants, the bonds between them, and the time step."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, displaced, nodes, noise
from support.near import near

TOUGHNESS = 1e-5  # that of `box`


@pytest.fixture(scope="module")
def plain_cost():
    return parted(box(), 0.3)["fracture"]


def parted(case, at, opening=1.0):
    """The measurements after a clean break along y = at."""
    return displaced(case, (nodes(case)[..., 1:] > at) * [0, opening]).measure()


@pytest.mark.parametrize("model", ["cohesive", "lps"])
@pytest.mark.slow
def test_a_zone_over_everything_is_that_material(model):
    constants = {"density": 3.0, "youngs_modulus": 5.0, "fracture_energy": 2e-5}
    base = box(material__model=model, material__poisson_ratio=0.25, time__step=0.01, time__end=0.1)
    zoned = base.replace({"zone": [{"region": "x > -1", **constants}]})
    plain = base.replace({f"material.{key}": value for key, value in constants.items()})
    ours, theirs = (displaced(case, noise(base, 4e-4)) for case in (zoned, plain))
    while not ours.finished:
        ours.step()
        theirs.step()
    assert 0.05 < theirs.field("damage").mean() < 0.95
    assert ours.measure() == near(theirs.measure(), rel=1e-9, abs=1e-16)
    for name in ("velocity", "stress"):
        expected = theirs.field(name)
        assert ours.field(name) == near(expected, abs=1e-9 * abs(expected).max()), name


def test_by_its_ends_alone_a_bond_between_zones_has_the_harmonic_mean_of_their_moduli():
    """A small jump strains only the bonds across the interface."""
    zoned = box(zone=[{"region": "y > 0.3", "youngs_modulus": 9}], domain__interfaces="ends")
    ratio = parted(zoned, 0.3, 1e-8)["potential"] / parted(box(), 0.3, 1e-8)["potential"]
    assert ratio == near(2 * 1 * 9 / (1 + 9))


@pytest.mark.parametrize(
    ("zones", "expected"),
    [
        ([{"region": "y > 0.3", "fracture_energy": 3 * TOUGHNESS, "youngs_modulus": 4}], 1),
        ([{"region": "y > 0.3", "fracture_energy": TOUGHNESS / 2}], 1 / 2),
        ([{"region": "y > 0.3", "interface_fracture_energy": TOUGHNESS / 5, "youngs_modulus": 4}], 1 / 5),
        ([{"region": "y < 0.3", "interface_fracture_energy": 2 * TOUGHNESS, "can_fail": False}], 2),
        (
            [
                {"region": "y < 0.3", "interface_fracture_energy": 3 * TOUGHNESS},
                {"region": "y > 0.3", "interface_fracture_energy": 4 * TOUGHNESS},
            ],
            3,
        ),
    ],
)
def test_parting_an_interface_costs_its_own_toughness_or_else_the_lower_one(zones, expected, plain_cost):
    assert parted(box(zone=zones), 0.3)["fracture"] == near(expected * plain_cost)


def test_the_later_zone_wins_and_forces_between_zones_cancel():
    hidden = {"region": "x > 0.7", "youngs_modulus": 50, "density": 0.5}
    zones = [{"region": "x + y > 0.6", "youngs_modulus": 3}, {"region": "x > 0.5", "fracture_energy": 1e-6}]
    u = noise(box(), 2e-4)
    force, covered = (displaced(box(zone=each), u).field("force") for each in (zones, [hidden, *zones]))
    assert np.array_equal(force, covered)
    assert abs(force.sum(axis=(0, 1))).max() < 1e-12 * abs(force).max()


@pytest.mark.parametrize("changes", [{"material__irreversible": True}, {"material__model": "pmb"}])
def test_a_zone_that_cannot_fail_holds_together_and_on_to_its_surroundings(changes):
    case = box((20, 30), zone=[{"region": "y > 0.6", "can_fail": False}], **changes)
    jumps = sum(nodes(case)[..., 1:] > at for at in (0.2, 0.6, 1.0)) * [0, 0.01]
    damage = displaced(case, jumps).field("damage")
    assert damage[3].min() > 0.2 and not damage[8:].any()


def test_a_zone_that_cannot_fail_stays_linear():
    huge = parted(box(zone=[{"region": "y > 0.3", "can_fail": False}]), 0.45, 1)
    assert huge["potential"] == near(parted(box(), 0.45, 1e-8)["potential"] * 1e16)


def test_the_step_follows_the_fastest_zone_and_stays_stable():
    """Waves are √(E/ρ) = 6 times as fast in the inclusion."""
    zones = [
        {"region": "abs(x - 0.5) < 0.3", "youngs_modulus": 9, "density": 0.25},
        {"region": "x > 0.8", "youngs_modulus": 100, "density": 400},
    ]
    case = box(zone=zones[:1], time__end=100)
    ratio = pdmpi.Simulation(box(time__end=100)).time_step / pdmpi.Simulation(case).time_step
    assert 5.98 < ratio < 6.6  # a measured limit is rounded down to two digits
    # A light node bonded to a stiff, heavy one rings faster than either material does by itself.
    layers = {"region": "sin(20 * pi * y) > 0", "youngs_modulus": 1000, "density": 1000}
    for each in (zones[::-1], [layers]):
        simulation = displaced(box(zone=each), noise(case, 1e-7))
        before = simulation.measure()["potential"]
        for _ in range(500):
            simulation.step()
        after = simulation.measure()
        assert 0.5 < (after["kinetic"] + after["potential"]) / before < 1.001
