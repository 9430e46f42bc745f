"""Shaped bodies in a simulation: what a slot parts, and what a load on a shaped surface adds up to."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, displaced, nodes
from support.drawings import image_file, pixels, prism, stl_file
from support.near import near

BOTTOM, TOP = 0.51, 0.5125  # a slot a twentieth of a spacing wide, between two rows of nodes
RADIUS = 0.3


def slotted(form, folder):
    solid = pixels(lambda x, y: (y < BOTTOM) | (y > TOP))
    halves = [prism([[-1, low], [2, low], [2, high], [-1, high]]) for low, high in ((-1, BOTTOM), (TOP, 2))]
    return {
        "expression": f"y < {BOTTOM} or y > {TOP}",
        "stl": stl_file(folder, *halves),
        "image": image_file(folder, solid),
        "voxels": solid,
    }[form]


def holed(form, folder):
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    rim = 0.5 + RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    return {
        "expression": f"(x - 0.5)^2 + (y - 0.5)^2 > {RADIUS}^2",
        "stl": stl_file(folder, prism(rim)) | {"invert": True},
        "image": image_file(folder, pixels(lambda x, y: np.hypot(x - 0.5, y - 0.5) > RADIUS)),
    }[form]


def nodal_forces(case):
    """The loads on each node, from the momentum that they give it in an instant."""
    instant = 1e-7
    simulation = pdmpi.Simulation(case.replace({"time.end": instant, "time.step": instant}))
    simulation.step()
    return simulation.field("velocity") * case.domain.spacing**case.dimension / instant


@pytest.mark.parametrize("form", ["expression", "stl", "image", "voxels"])
def test_no_bond_crosses_a_slot_that_holds_no_node(form, tmp_path):
    case = box((20, 20), domain__body=slotted(form, tmp_path))
    x, y = np.moveaxis(nodes(case), -1, 0)
    simulation = displaced(case, np.dstack([y > TOP, x > 0.8]) * 1e-5)
    assert simulation.field("material").all()
    force = simulation.field("force")
    assert force[:, 15].any() and not force[:, :12].any()


@pytest.mark.parametrize("form", ["expression", "stl", "image"])
def test_loads_on_a_hole_add_up_to_its_perimeter_and_its_projected_width(form, tmp_path):
    case = box((40, 40), spacing=0.025, domain__body=holed(form, tmp_path))
    rim = "(x - 0.5)^2 + (y - 0.5)^2 < 0.35^2"
    loads = [{"region": rim, "traction": [1, 0]}, {"region": rim, "pressure": 1}]
    forces = nodal_forces(case.replace({"load": loads}))
    assert forces[..., 0].sum() == near(2 * np.pi * RADIUS, rel=0.01)
    assert (forces[20:, :, 1].sum(), forces[:20, :, 1].sum()) == near((2 * RADIUS, -2 * RADIUS))


def test_a_ball_has_its_area_and_archimedes_lift():
    case = box((20, 20, 20), domain__body="(x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 < 0.43^2")
    loads = [{"region": "x > 0", "traction": [1, 0, 0]}, {"region": "x > 0", "pressure": "3 - z"}]
    total = nodal_forces(case.replace({"load": loads})).sum(axis=(0, 1, 2))
    assert total == near([4 * np.pi * 0.43**2, 0, 4 / 3 * np.pi * 0.43**3], rel=0.01, abs=1e-9)


@pytest.mark.parametrize("slope", [0, 0.3])
@pytest.mark.slow
def test_the_walls_of_a_thin_slot_take_pressure_and_traction(slope):
    """The slot spans 0.6 along x. Pressure pushes each wall away, and a traction acts on both."""
    height = f"abs(y - 0.51 - {slope} * (x - 0.5))"
    case = box((40, 40), spacing=0.025, domain__body=f"{height} > 1e-6 or abs(x - 0.5) > 0.3")
    walls = f"{height} < 0.001 and abs(x - 0.5) < 0.31"
    x, y = np.moveaxis(nodes(case), -1, 0)
    pressed = nodal_forces(case.replace({"load": [{"region": walls, "pressure": 1}]}))
    above = y > 0.51 + slope * (x - 0.5)
    assert pressed[above].sum(axis=0) == near([-0.6 * slope, 0.6], abs=0.025)  # one spacing
    assert pressed.sum(axis=(0, 1)) == near([0, 0], abs=1e-9)
    pulled = nodal_forces(case.replace({"load": [{"region": walls, "traction": [1, 0]}]}))
    assert pulled[..., 0].sum() == near(2 * 0.6 * np.hypot(1, slope), rel=0.02)


@pytest.mark.parametrize(
    "gap", [{"domain__body": "abs(y - 0.95) > 1e-6"}, {"crack": [{"points": [[0, 0.95], [1, 0.95]]}]}]
)
def test_a_traction_stays_on_a_skin_that_is_thinner_than_the_horizon(gap):
    forces = nodal_forces(box((20, 20), load=[{"side": "ymax", "traction": [2, 3]}], **gap))
    assert forces[-1].sum(axis=0) == near([2, 3])
    assert not forces[:-1].any()


def test_a_side_is_loaded_only_where_the_body_reaches_it():
    case = box((20, 20), domain__body="x < 0.4 or y < 0.5", load=[{"side": "ymax", "pressure": 1}])
    assert nodal_forces(case).sum(axis=(0, 1)) == near([0, -0.4], abs=1e-9)
