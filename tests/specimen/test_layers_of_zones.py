"""Thin layers of another modulus. With one Poisson's ratio, a laminate's Young's modulus along its layers is
the arithmetic mean of theirs, and its λ + 2μ across them and its μ are the harmonic means."""

import re

import numpy as np
import pytest

import pdmpi
from pdmpi.specimen.body import Plan
from pdmpi.specimen.body.thinness import thin_parts
from support.cases import box, displaced, finished, nodes, noise
from support.near import near

STRAIN = 1e-6
LPS = {"material__model": "lps"}
QUASI_BRITTLE = {"material__model": "quasi-brittle", "material__tensile_strength": 1e-3}


def cell(counts, region, contrast, **changes):
    """A periodic cell of unit spacing, in plane stress if it is flat."""
    plane = {"material__plane": "stress"} if len(counts) == 2 else {}
    given = {"domain__periodic": list("xyz"[: len(counts)]), "material__fracture_energy": 1e-2} | plane
    zone = [{"region": region, "youngs_modulus": contrast}]
    return box(
        counts, spacing=1.0, zone=zone, time={"scheme": "static", "end": 1, "step": 1}, **given | changes
    )


def stress(case, strain):
    """The mean one, per STRAIN, under a mean strain in those units."""
    given = {
        "xyz"[a] + "xyz"[b]: f"{STRAIN * strain[a][b]!r} * t"
        for a, b in zip(*np.triu_indices(len(strain)), strict=True)
    }
    row = finished(pdmpi.Simulation(case.replace({"domain.mean_strain": given}))).measure()
    axes = "xyz"[: len(strain)]
    return np.array([[row["mean_stress_" + "".join(sorted(a + b))] for a in axes] for b in axes]) / STRAIN


def ratios(case, normal, share, poisson):
    """Along, across and in shear, over the closed forms. The three loads do no work on each other."""
    d, contrast = case.dimension, case.zone[0].youngs_modulus
    n, t = (np.r_[v, [0] * (d - 2)] / np.hypot(*normal) for v in (normal, (normal[1], -normal[0])))
    arithmetic, harmonic = 1 + share * (contrast - 1), 1 / (1 + share * (1 / contrast - 1))
    confined = 1 / (1 - poisson**2) if d == 2 else (1 - poisson) / (1 + poisson) / (1 - 2 * poisson)
    pulled = (1 + poisson) * np.outer(t, t) - poisson * np.eye(d)
    along = np.vdot(stress(case, pulled), pulled)  # the work of a uniaxial stress's strain
    across = stress(case, np.outer(n, n) + (np.outer(n, t) + np.outer(t, n)) / 2)
    return [
        along / arithmetic,
        n @ across @ n / (confined * harmonic),
        n @ across @ t * 2 * (1 + poisson) / harmonic,
    ]


@pytest.mark.parametrize("thickness", [2, 4, 8])
def test_a_free_strip_with_a_stiff_layer_follows_the_rule_of_mixtures(thickness):
    case = cell((8, 40), f"abs(y - 20) < {thickness / 2}", 100, domain__periodic=["x"])
    row = finished(pdmpi.Simulation(case.replace({"domain.mean_strain": {"xx": "1e-6 * t"}}))).measure()
    assert row["mean_stress_xx"] == near(1e-6 * (100 * thickness + 40 - thickness) / 40, rel=0.01)


@pytest.mark.parametrize("contrast", [100, 2, 0.01])
@pytest.mark.parametrize(
    ("d", "poisson", "changes"),
    [
        (2, 1 / 3, {}),
        pytest.param(2, 1 / 3, {"ratio": 4}, marks=pytest.mark.slow),
        pytest.param(2, 0.2, LPS | {"material__poisson_ratio": 0.2}, marks=pytest.mark.slow),
        pytest.param(3, 1 / 4, {}, marks=pytest.mark.slow),
        pytest.param(3, 0.35, QUASI_BRITTLE | {"material__poisson_ratio": 0.35}, marks=pytest.mark.slow),
    ],
)
def test_a_layer_of_two_nodes_is_right_along_across_and_in_shear(d, poisson, changes, contrast):
    case = cell((8, 10, 1)[:d], "4 < y < 6", contrast, **changes)
    assert ratios(case, (0, 1), 0.2, poisson) == near([1, 1, 1], rel=0.03)


@pytest.mark.parametrize("contrast", [100, 0.01])
@pytest.mark.parametrize(("normal", "levels"), [((1, 1), 6), ((1, 2), 11)])
def test_a_slanted_layer_of_four_or_five_nodes_is_right_too(normal, levels, contrast):
    region = f"mod(floor(x) + {normal[1]} * floor(y), 24) < {levels - 0.5}"
    case = cell((24, 24 // normal[1]), region, contrast)
    assert ratios(case, normal, levels / 24, 1 / 3) == near([1, 1, 1], rel=0.03)


def test_the_error_of_a_thin_staircase_is_warned_of_with_its_size():
    case = cell((60, 12), "mod(floor(x) + 5 * floor(y), 60) < 9.5", 100)
    (warning,) = thin_parts(Plan(case, 1))
    told = float(re.search(r"about 2 node.*at a slant.*along it may be (\S+) of", warning)[1])
    assert told == near(ratios(case, (1, 5), 1 / 6, 1 / 3)[0], abs=0.05)
    for region in ("4 < y < 6", "hypot(x - 30, y - 6) < 4"):
        assert not list(thin_parts(Plan(cell((60, 12), region, 100), 1)))


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "count"), [(1, 4), (2.1, 12)])
def test_a_fibre_follows_the_rule_of_mixtures_and_gets_no_warning(radius, count):
    case, pulled = cell((8, 10, 10), f"hypot(y - 5, z - 5) < {radius}", 30), np.diag([1, -0.25, -0.25])
    assert np.vdot(stress(case, pulled), pulled) == near(1 + 29 * count / 100, rel=0.03)
    assert not list(thin_parts(Plan(case, 1)))


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{"material__irreversible": True}, QUASI_BRITTLE])
def test_a_cut_through_layers_costs_what_it_did_when_bonds_knew_only_their_ends(changes):
    zones = [{"region": "abs(y - 0.2 - x / 4) < 0.07", "youngs_modulus": 5, "fracture_energy": 3e-5}]
    case = box(zone=zones, **changes)
    parted = (nodes(case)[..., :1] > 0.5) * [1e3, 0]
    new, old = (displaced(case.replace({"domain.interfaces": rule}), parted) for rule in ("laminate", "ends"))
    assert new.measure()["fracture"] == near(old.measure()["fracture"], rel=1e-6)
    assert new.measure()["fracture"] > 0.6e-5  # the matrix's G_c times the height


@pytest.mark.parametrize("changes", [{}, LPS | {"material__poisson_ratio": 0.1}])
def test_the_stiffness_is_symmetric_and_the_step_stable_among_curved_layers_and_voids(changes):
    zones = [
        {"region": "abs(hypot(x - 0.5, y - 0.3) - 0.2) < 0.05", "youngs_modulus": 100},
        {"region": "abs(x + y - 0.7) < 0.08", "youngs_modulus": 0.1},
    ]
    case = box(zone=zones, domain__body="hypot(x - 0.7, y - 0.3) > 0.1", time__end=100, **changes)
    a, b = (displaced(case, noise(case, 1e-10, seed)) for seed in (1, 2))
    works = [np.vdot(one.field("force"), other.field("displacement")) for one, other in ((a, b), (b, a))]
    assert works[0] == near(works[1], rel=1e-6)
    assert abs(a.field("force").sum(axis=(0, 1))).max() < 1e-12 * abs(a.field("force")).max()
    before = a.measure()["potential"]
    for _ in range(300):
        a.step()
    assert 0.5 < (a.measure()["kinetic"] + a.measure()["potential"]) / before < 1.001


@pytest.mark.parametrize("region", ["hypot(x - 1, y - 0.75) < 0.6", "abs(y - 0.75) < 0.5 + 0.1 * (x < 0.8)"])
def test_a_bond_from_an_interface_to_deep_in_a_zone_pulls_alike_on_both_ends(region):
    case = box((40, 30), ratio=4, zone=[{"region": region, "youngs_modulus": 100}])
    force = displaced(case, noise(case, 1e-10)).field("force")
    assert abs(force.sum(axis=(0, 1))).max() < 1e-12 * abs(force).max()


def test_a_mirror_gives_the_forces_of_the_whole_where_a_slanted_layer_meets_it():
    zone = [{"region": "abs(y - 0.15 - 0.6 * abs(x - 0.5)) < 0.073", "youngs_modulus": 30}]
    whole = box(zone=zone, initial__displacement=["1e-8 * sin(9 * x - 4.5) * y", "1e-8 * (x - 0.5)^2"])
    half = whole.replace({"domain.upper": [0.5, 0.6], "domain.symmetry": "xmax"})
    expected = pdmpi.Simulation(whole).field("force")[:, :10]
    assert pdmpi.Simulation(half).field("force") == near(expected, abs=1e-7 * abs(expected).max())
