"""A load adds up to what was asked, and a grip holds. Values are products of areas and stresses, or named."""

import re

import numpy as np
import pytest

import pdmpi
from pdmpi.tools.cli.check import check
from support.cases import box, finished, history, nodes, saved
from support.near import near

STATIC = {"time__scheme": "static", "time__step": 1}
MODELS = {"cohesive": {}, "pmb": {}, "lps": {"material__poisson_ratio": 0.3}}
FOOT = {"name": "foot", "region": "y < 0.15", "displacement": [0, 0]}


def settled(case):
    return finished(pdmpi.Simulation(case))


@pytest.mark.parametrize("model", MODELS)
def test_a_constant_grip_gives_what_a_rising_one_does(model):
    """The bar is free from the last held node to the first, and in plane strain."""
    keys, poisson = {"material__surface_correction": True}, MODELS[model].get("material__poisson_ratio", 0.25)

    def pulled(travel):
        grips = [{"region": "x < 0.15", "displacement": [0, 0]}]
        grips.append({"name": "grip", "region": "x > 1.85", "displacement": {"x": travel}})
        return settled(
            box((40, 12), material__model=model, **MODELS[model], constraint=grips, **STATIC, **keys)
        )

    constant, rising = pulled(2e-3), pulled("2e-3 * t")
    assert constant.measure()["reaction_grip_x"] == near(rising.measure()["reaction_grip_x"], 1e-5)
    assert constant.measure()["reaction_grip_x"] == near(0.6 * 2e-3 / 1.75 / (1 - poisson**2), 0.05)
    assert not constant.field("damage").any()


def test_a_dynamic_grip_that_jumps_gets_a_warning():
    with pytest.warns(pdmpi.CaseWarning, match="fail at once"):
        pdmpi.Simulation(box(constraint=[{"region": "x < 0.15", "displacement": {"x": 0.01}}]))


def test_constraints_with_the_same_motion_share_the_reaction():
    load = {"side": "ymax", "traction": [0, "1e-5 * t"]}
    row = settled(box(constraint=[FOOT, FOOT | {"name": "twin"}], load=[load], **STATIC)).measure()
    assert [row["reaction_foot_y"], row["reaction_twin_y"]] == near([-0.5e-5] * 2, 1e-5)


@pytest.mark.parametrize("width", [0.02, 0.07, 0.14, 0.33])
@pytest.mark.parametrize("kind", ["pressure", "body_force"])
def test_a_patch_adds_up_whatever_cells_it_cuts(kind, width):
    across = f"abs(x - 0.512) < {width / 2}"
    load, total = {"side": "ymax", "region": across, "pressure": 1e-5}, 1e-5 * width
    if kind == "body_force":
        load, total = {"region": f"{across} and y > 0.43", "body_force": [0, -1e-5]}, 1e-5 * width * 0.17
    assert settled(box(constraint=[FOOT], load=[load], **STATIC)).measure()["reaction_foot_y"] == near(
        total, 2e-3
    )


def test_a_round_patch_adds_up_in_3d():
    load = {"side": "ymax", "region": "hypot(x - 0.31, z - 0.28) < 0.12", "pressure": 1e-5}
    case = box((12, 8, 12), 2, constraint=[FOOT | {"displacement": [0, 0, 0]}], load=[load], **STATIC)
    assert settled(case).measure()["reaction_foot_y"] == near(1e-5 * np.pi * 0.12**2, 5e-3)


def test_check_prints_each_loads_area_and_total(tmp_path, capsys):
    check(saved(box(load=[{"side": "ymax", "region": "abs(x - 0.5) < 0.07", "pressure": 1e-5}]), tmp_path))
    figures = re.search(r"load\[0\] +area (\S+), total \(0, (\S+)\)", capsys.readouterr().out).groups()
    assert list(map(float, figures)) == near([0.14, -1.4e-6], 1e-4)


def test_a_pressed_crack_opens_as_sneddons_does():
    """Each face moves by 2 p √(a² − x²) (1 − ν²) / E in plane strain. The plate is 10 a wide."""
    crack = {"points": [[4, 5], [6, 5]]}
    load = {"region": "abs(y - 5) < 0.1 and abs(x - 5) < 1", "pressure": 1e-5}
    case = box((200, 200), crack=[crack], load=[load], material__surface_correction=True, **STATIC)
    u, x = settled(case).field("displacement")[..., 1], nodes(case)[0, 85:115, 0] - 5
    assert (u[100] - u[99])[85:115] / 2 == near(2e-5 * (1 - x**2) ** 0.5 * (1 - 0.25**2), 0.1)


def test_a_pressed_edge_crack_opens_as_the_handbook_says():
    """Tada's mouth opening of an edge crack in a half plane is 5.83 p a (1 − ν²) / E."""
    load = {"region": "abs(y - 5) < 0.1 and x < 1", "pressure": 1e-5}
    wall = {"region": "x > 9.85", "displacement": [0, 0]}
    case = box((200, 200), crack=[{"points": [[0, 5], [1, 5]]}], load=[load], constraint=[wall], **STATIC)
    u = settled(case.replace({"material.surface_correction": True})).field("displacement")[..., 1]
    assert u[100, 0] - u[99, 0] == near(5.83e-5 * (1 - 0.25**2), 0.1)


def test_a_traction_on_a_tapered_side_strains_the_bulk():
    loads = [{"side": side, "pressure": "-2e-5 * t"} for side in ("xmin", "xmax")]
    simulation = settled(box((48, 32), domain__boundary="taper", load=loads, **STATIC))
    assert simulation.field("stress")[:, 24, 0, 0].sum() * 0.05 == near(2e-5 * 1.6, 0.01)
    assert not simulation.field("damage").any()


def test_a_static_release_keeps_the_ledger():
    grip = {"region": "y > 0.45", "displacement": {"y": "1e-5 * t"}, "until": 0.5}
    rows = history(pdmpi.Simulation(box(constraint=[FOOT, grip], time__scheme="static", time__step=0.25)))
    assert rows["work"] == near(rows["potential"], abs=1e-5 * rows["potential"].max())


def test_a_collar_does_not_hold_a_disc_that_touches_no_wall():
    disc = "hypot(x - 0.5, y - 0.5) < 0.44"
    case = box((20, 20), domain__boundary="clamped", domain__body=disc, initial__velocity=[1e-4, 0])
    rows = history(pdmpi.Simulation(case))
    assert rows["momentum_x"] == near(rows["momentum_x"][0], 1e-12)


def test_a_crack_along_a_collar_has_its_whole_area():
    """Moved as a whole, the body comes off all four sides; the corners' bonds count once."""
    case = box((120, 120), domain__boundary="clamped", initial__displacement=[0.31, 0.17])
    assert pdmpi.Simulation(case).measure()["cracked_area"] == near(24, 0.06)
