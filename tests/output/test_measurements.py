"""Strain, stress, probes, cracked area, reactions and damping, against closed forms."""

import numpy as np
import pytest
from scipy.linalg import sqrtm

import pdmpi
from support.cases import as_function, box, displaced, nodes
from support.near import near

GRADIENT = 1e-7 * np.array([[3.0, 2, -1], [-5, 1, 4], [2, 6, -2]])  # with a rotation in it


def hooke(gradient, plane, poisson):
    """The 3×3 strain and stress, for E = 1."""
    strain = np.zeros((3, 3))
    strain[: len(gradient), : len(gradient)] = (gradient + gradient.T) / 2
    if plane == "stress":
        strain[2, 2] = -poisson / (1 - poisson) * strain.trace()
    return strain, (strain + poisson / (1 - 2 * poisson) * strain.trace() * np.eye(3)) / (1 + poisson)


@pytest.mark.parametrize(
    ("model", "plane", "poisson"),
    [
        ("cohesive", "stress", 1 / 3),
        ("cohesive", None, 1 / 4),
        ("pmb", "stress", 1 / 3),
        ("lps", "strain", 0.4),
    ],
)
def test_a_uniform_strain_gives_hookes_stress(model, plane, poisson):
    d, changes = (2, {"material__plane": plane}) if plane else (3, {})
    case = box((14,) * d, material__model=model, material__poisson_ratio=poisson, **changes)
    simulation = displaced(case, nodes(case) @ GRADIENT[:d, :d].T)
    strain, stress = hooke(GRADIENT[:d, :d], plane, poisson)
    if model != "cohesive":  # U − I differs from the small strain in the second order
        stretch = np.eye(d) + GRADIENT[:d, :d]
        strain = hooke(sqrtm(stretch.T @ stretch) - np.eye(d), plane, poisson)[0]
    assert abs(simulation.field("strain") - strain).max() < 1e-15  # surfaces and corners too
    assert simulation.field("stress")[(7,) * d] == near(stress, abs=1e-12)


def test_an_open_crack_leaves_its_faces_without_strain_or_stress():
    case = box()
    simulation = displaced(case, (nodes(case)[..., 1:] > 0.3) * [0, 1])
    assert simulation.field("damage").max() > 0.3
    assert not simulation.field("strain").any()
    assert abs(simulation.field("stress")).max() < 1e-20


@pytest.mark.parametrize("point", [[0.512, 0.237], [0.31, 0.222, 0.4]])
def test_a_probe_reads_a_linear_field_exactly(point):
    d = len(point)
    case = box((20, 12, 10)[:d], probe=[{"name": "eye", "point": point}])
    field = nodes(case) @ GRADIENT[:d, :d].T
    row = displaced(case.replace({"initial.velocity": as_function(case, -2 * field)}), field).measure()
    for axis, expected in zip("xyz", GRADIENT[:d, :d] @ point, strict=False):
        assert row[f"probe_eye_u{axis}"] == near(expected, rel=1e-9)
        assert row[f"probe_eye_v{axis}"] == near(-2 * expected, rel=1e-9)


def test_a_probe_on_a_surface_reads_the_material_only():
    case = box(domain__body="y < 0.4", probe=[{"point": [0.5, 0.4]}, {"point": [1, 0]}])
    row = pdmpi.Simulation(case.replace({"initial.displacement": [3e-6, 0]})).measure()
    assert (row["probe_0_ux"], row["probe_1_ux"]) == near((3e-6, 3e-6))


@pytest.mark.parametrize(
    "gap", [{"crack": [{"points": [[0, 0.3], [1, 0.3]]}]}, {"domain__body": "abs(y - 0.3) > 1e-6"}]
)
def test_probes_on_the_two_faces_of_a_crack_read_its_opening(gap):
    case = box(probe=[{"point": [0.51, 0.299]}, {"point": [0.51, 0.301]}], **gap)
    row = displaced(case, (nodes(case)[..., 1:] > 0.3) * [0, 1e-3]).measure()
    assert (row["probe_0_uy"], row["probe_1_uy"]) == near((0, 1e-3))


@pytest.mark.parametrize(("degrees", "within"), [(0, 0.05), (20, 0.02)])
def test_the_cracked_area_of_a_clean_cut_is_its_length(degrees, within):
    """The tolerances allow for the lattice's anisotropy at a horizon of four spacings."""
    case, slope = box((120, 140), ratio=4), np.tan(np.radians(degrees))
    x, y = np.moveaxis(nodes(case), -1, 0)
    row = displaced(case, (y - 3.501 > slope * (x - 3))[..., None] * [7, 11 * np.pi]).measure()
    assert row["cracked_area"] == near(6 * np.hypot(1, slope), rel=within)
    assert row["fracture"] == near(1e-5 * row["cracked_area"], rel=1e-3)


def test_the_cracked_area_of_a_solid_leaves_out_the_precrack():
    crack = [{"points": [[0, 0, 0.3], [1, 0, 0.3], [1, 2, 0.3], [0, 2, 0.3]]}]
    case = box((60, 40, 12), ratio=4, crack=crack)
    row = displaced(case, (nodes(case)[..., 2:] > 0.3) * [0, 0, 1]).measure()
    assert row["cracked_area"] == near(2 * 2, rel=0.08)  # edges lack 3% of the bonds, and the axis 3%


def test_reactions_and_loads_account_for_the_change_of_momentum():
    """A body driven rigidly at an acceleration of 2 against a load: the reaction is m a less the load."""
    case = box(
        zone=[{"region": "x > 0.5", "density": 3}],
        constraint=[{"name": "rig", "displacement": ["t^2", 0]}],
        load=[{"side": "xmax", "traction": [-5, 7]}],
    )
    simulation = pdmpi.Simulation(case)
    for _ in range(3):
        simulation.step()
    row, mass = simulation.measure(), 0.3 * 1 + 0.3 * 3
    assert (row["reaction_rig_x"], row["reaction_rig_y"]) == near((2 * mass + 5 * 0.6, -7 * 0.6))
    assert row["travel_rig_x"] == near(simulation.time**2)


@pytest.mark.parametrize("scheme", ["verlet", "symplectic-euler"])
def test_damping_slows_a_drifting_body_exponentially_and_books_the_loss(scheme):
    case = box(material__damping=1.5, initial__velocity=[2, 0], time__scheme=scheme)
    simulation = pdmpi.Simulation(case.replace({"zone": [{"region": "x > 0.5", "density": 3}]}))
    start = simulation.measure()
    while not simulation.finished:
        simulation.step()
    row = simulation.measure()
    assert row["momentum_x"] == near(start["momentum_x"] * np.exp(-1.5), rel=2e-3)
    assert row["kinetic"] + row["dissipated"] == near(start["kinetic"], rel=2e-3)


def test_a_damped_body_comes_to_rest_with_its_reactions_balancing_the_loads():
    """Clapeyron: of a steady load's work, half is stored and the other half is lost to damping."""
    case = box(
        constraint=[{"name": "wall", "region": "x < 0.15", "displacement": [0, 0]}],
        load=[{"side": "xmax", "traction": [2e-7, 1e-7]}, {"body_force": [0, -3e-7]}],
        material__damping=1.2,
        time__end=40,
        time__step=0.03,
    )
    simulation = pdmpi.Simulation(case)
    while not simulation.finished:
        simulation.step()
    row = simulation.measure()
    assert (row["reaction_wall_x"], row["reaction_wall_y"]) == near((-1.2e-7, 1.2e-7), rel=1e-6)
    assert (row["potential"], row["dissipated"]) == near((row["work"] / 2,) * 2, rel=0.005, abs=0)
