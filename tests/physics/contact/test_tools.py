"""Rigid tools, against the closed forms of elementary mechanics. E = ρ = 1."""

import numpy as np
import pytest

import pdmpi
from pdmpi.core.errors import CaseError, RunError
from support.cases import box, finished, history
from support.contact import FLOOR, TOUGH, acceleration, ledger_drift, weight

STATIC = {"end": 1, "step": 0.5, "scheme": "static"}


@pytest.mark.slow
@pytest.mark.parametrize("time", [{}, {"scheme": "theta", "step": 0.04}])
def test_a_bar_rebounds_from_a_wall_after_a_waves_round_trip(time):
    """It pushes with ρ c v on its section for 2 L / c."""
    wall = {"name": "wall", "shape": "plane", "centre": [0, 0], "normal": [3, 0]}
    case = box(
        (120, 12), spacing=1 / 120, **TOUGH, material__plane="stress", material__surface_correction=True
    )
    case = case.replace({"initial.velocity": [-1e-4, 0], "tool": wall, "time": time | {"end": 2.5}})
    rows = history(pdmpi.Simulation(case))
    pressing = rows["reaction_wall_x"] > 0
    assert rows["time"][pressing].max() == pytest.approx(2, rel=0.05)
    assert np.mean(rows["reaction_wall_x"][pressing]) == pytest.approx(1e-4 * 0.1, rel=0.05)
    assert ledger_drift(rows) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("scheme, within", [("verlet", 1e-12), ("symplectic-euler", 1e-12), ("theta", 1e-6)])
def test_a_free_tool_loses_the_momentum_and_the_energy_that_it_gives(scheme, within):
    ball = {"shape": "sphere", "centre": [-0.2, 0.17], "radius": 0.2, "mass": 0.3, "velocity": [1e-3, 0]}
    time = {"end": 8, "scheme": scheme, "step": 0.1 if scheme == "theta" else None}
    rows = history(
        pdmpi.Simulation(box((40, 12), spacing=1 / 40, **TOUGH, tool=ball | {"friction": 0.3}, time=time))
    )
    speed = np.diff(rows["travel_tool0_x"])[-1] / rows["time"][1]
    assert abs(speed) < 1e-4  # the bar has the ball's mass
    assert rows["momentum_x"][-1] + 0.3 * speed == pytest.approx(0.3e-3, rel=within)
    assert rows["work"][-1] == pytest.approx(0.15 * (1e-6 - speed**2), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("slope, expected", [(0.2, 0), (0.5, 0.2)])
def test_a_block_sticks_below_the_friction_angle_and_slides_above_it(slope, expected):
    case = box((30, 10), spacing=1 / 30, **TOUGH, load=weight(1e-4, slope), tool=FLOOR | {"friction": 0.3})
    rows = history(pdmpi.Simulation(case.replace({"time.end": 20})))
    assert acceleration(rows, mass=1 / 3) / 1e-4 == pytest.approx(expected, abs=0.002)
    assert ledger_drift(rows) < 1e-3


@pytest.mark.slow
def test_a_disc_rolls_with_two_thirds_of_the_acceleration_of_sliding():
    case = box(
        (30, 30), spacing=1 / 30, **TOUGH, material__model="pmb", domain__body="hypot(x - .5, y - .5) < .5"
    )
    case = case.replace({"load": weight(1e-3, 0.3), "tool": FLOOR | {"friction": 0.5}, "time.end": 70})
    assert acceleration(history(pdmpi.Simulation(case)), np.pi / 4) == pytest.approx(0.2e-3, rel=0.03)


@pytest.mark.slow
def test_friction_alone_holds_a_block_in_a_static_run_or_there_is_no_equilibrium():
    case = box((30, 10), spacing=1 / 30, **TOUGH, tool=FLOOR | {"friction": 0.3}, time=STATIC)
    row = pdmpi.Simulation(case.replace({"load": {"body_force": [2e-5, -1e-4]}})).measure()
    assert [row["reaction_floor_x"], row["reaction_floor_y"]] == pytest.approx(
        [-2e-5 / 3, 1e-4 / 3], rel=1e-5
    )
    with pytest.raises(RunError, match="moves without limit"):
        pdmpi.Simulation(case.replace({"load": {"body_force": [5e-5, -1e-4]}}))


def test_a_beam_on_rollers_under_a_punch_has_timoshenkos_stiffness():
    """The rollers lie between nodes, and must neither start with a gap nor push sideways."""
    roller = {"shape": "cylinder", "radius": 0.03}
    punch = roller | {"name": "punch", "centre": [0.55, 0.13], "displacement": [0, "-2e-3 * t"]}
    case = box(
        (176, 16), spacing=1 / 160, **TOUGH, material__plane="stress", material__surface_correction=True
    )
    tools = [roller | {"centre": [0.05, -0.03]}, roller | {"centre": [1.05, -0.03]}, punch]
    rows = history(pdmpi.Simulation(case.replace({"tool": tools, "time": STATIC})))
    compliance = 1 / (48 * 0.1**3 / 12) + 1 / (4 * 5 / 6 * 3 / 8 * 0.1)
    assert rows["reaction_punch_y"] == pytest.approx(rows["travel_punch_y"] / compliance, rel=0.03)
    assert abs(rows["reaction_tool0_x"][-1]) < 0.01 * rows["reaction_tool0_y"][-1]
    assert ledger_drift(rows) < 1e-3


@pytest.mark.slow
def test_hertzs_load_and_width():
    """The block's far sides follow Boussinesq's solution, so that it acts as a half-space."""
    radius, width, modulus = 1000, 8, 16 / 15
    approach, load = width**2 / radius, 4 / 3 * modulus * width**3 / radius
    r, size = "sqrt(x*x + y*y + z*z)", f"t * {load * 1.25 / (2 * np.pi)}"
    sideways = [f"{size} * {a} / {r} * (-z / {r}**2 - 0.5 / ({r} - z))" for a in "xy"]
    case = box(
        (4, 4, 4), spacing=1, **TOUGH, material__surface_correction=True, time=STATIC | {"step": 1}
    ).replace(
        {
            "domain.lower": [-32, -32, -32],
            "domain.upper": [32, 32, 0],
            "constraint": {
                "region": "max(abs(x), max(abs(y), -z)) > 29",
                "displacement": [*sideways, f"-{size} / {r} * (1.5 + z * z / {r}**2)"],
            },
            "tool": {
                "shape": "sphere",
                "centre": [0, 0, radius],
                "radius": radius,
                "displacement": [0, 0, f"-{approach} * t"],
            },
        }
    )
    simulation = finished(pdmpi.Simulation(case))
    assert -simulation.measure()["reaction_tool0_z"] == pytest.approx(load, rel=0.1)
    pressed = np.count_nonzero(simulation.forces.springs()[0].stiffness)
    assert (pressed / np.pi) ** 0.5 == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize(
    "tool",
    [
        {"shape": "box", "centre": [0.2, 0.2, 0.5], "size": [1, 1, 0.4]},
        {"shape": "cylinder", "centre": [0.2, 0.2, 0.5], "radius": 1, "axis": [0, 0, 2], "length": 0.4},
    ],
)
def test_a_flat_ended_tool_presses_as_a_plane_does(tool):
    floor = {"shape": "plane", "centre": [0, 0, 0], "normal": [0, 0, 1]}
    plane = floor | {"centre": [0, 0, 0.3], "normal": [0, 0, -1]}
    case, push = box((8, 8, 6), **TOUGH, time=STATIC), {"displacement": [0, 0, "-1e-4 * t"]}
    rows = [
        finished(pdmpi.Simulation(case.replace({"tool": [top | push, floor]}))).measure()
        for top in (tool, plane)
    ]
    assert rows[0]["reaction_tool0_z"] == pytest.approx(rows[1]["reaction_tool0_z"], rel=1e-6)
    assert rows[0]["reaction_tool0_z"] < 0


@pytest.mark.parametrize(
    "tool, message",
    [
        (FLOOR | {"centre": [0, 0.01]}, r"tool\[0\]: it starts inside the body, by 0.01 at"),
        (FLOOR | {"normal": [0, -1]}, "starts inside the body"),
        (FLOOR | {"normal": [0, 0]}, "normal: is zero"),
        (FLOOR | {"radius": 1}, "has no meaning for a plane"),
        (FLOOR | {"velocity": [0, 1]}, "needs a mass"),
        (FLOOR | {"mass": 1, "displacement": [0, "t"]}, "remove one"),
        (FLOOR | {"displacement": [0, "x * t"]}, "displacement"),
        (FLOOR | {"centre": [0, 0, 0]}, "the domain is 2D"),
        ({"shape": "sphere", "centre": [0, -1]}, "radius: is missing"),
        ({"shape": "sphere", "centre": [0, -1], "radius": 0.01}, "slip between nodes"),
        ({"shape": "box", "centre": [0, -1], "size": [0.04, 1]}, "slip between nodes"),
    ],
)
def test_refusals(tool, message):
    with pytest.raises(CaseError, match=message):
        pdmpi.Simulation(box(tool=tool))


@pytest.mark.parametrize(
    "tool, message",
    [
        ({"mass": 1e-4, "velocity": [0, 0.01]}, "too light"),
        ({"displacement": [0, "5 * t"]}, "has sunk into the body"),
    ],
)
def test_what_the_contact_cannot_follow_ends_the_run(tool, message):
    with pytest.raises(RunError, match=message):
        history(pdmpi.Simulation(box(**TOUGH, tool=FLOOR | tool)))


def test_a_tool_may_not_leap_through_the_body_in_one_step():
    ball = {"shape": "sphere", "centre": [0.5, 0.9], "radius": 0.2, "displacement": [0, "-3 * t"]}
    with pytest.raises(RunError, match="could leap past material"):
        finished(pdmpi.Simulation(box(tool=ball, time=STATIC)))
