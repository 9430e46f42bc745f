"""Pins and rollers, against beam theory and the motion of rigid bodies."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, finished, history
from support.near import near

ELASTIC = {
    "material__fracture_energy": 1.0,
    "material__surface_correction": True,
    "material__plane": "stress",
}
STATIC = {"scheme": "static", "end": 1, "step": 1}


def beam(level, **changes):
    """Of depth 1 and span 10, under its own weight."""
    supports = [
        {"name": "pin", "point": [0.5, level], "displacement": [0, 0]},
        {"name": "roller", "point": [10.5, level], "displacement": {"y": 0}},
    ]
    weight = {"region": "0.5 < x < 10.5", "body_force": [0, "-1e-8 * t"]}
    keys = {"constraint": supports, "load": weight, "probe": {"point": [5.5, 0.5]}, "time": STATIC}
    return box((220, 20), **ELASTIC | keys | changes)


@pytest.mark.parametrize("level", [0, 0.5])
def test_a_simply_supported_beam_sags_as_timoshenkos_does(level):
    row = finished(pdmpi.Simulation(beam(level))).measure()
    sag = 1e-8 * (5 * 10**4 / 384 * 12 + 10**2 / (8 * 5 / 6 * 3 / 8))
    assert row["probe_0_uy"] == pytest.approx(-sag, rel=0.03)
    assert [row["reaction_pin_y"], row["reaction_roller_y"]] == pytest.approx([5e-8, 5e-8], rel=1e-5)
    assert abs(row["travel_roller_y"]) < 1e-12 * sag


@pytest.mark.slow
def test_a_beam_breaks_at_midspan_and_not_at_its_pins():
    nose = {"name": "nose", "point": [2.5, 1], "displacement": {"y": "-0.02 * t"}}
    supports = [{"point": [0, 0], "displacement": [0, 0]}, {"point": [5, 0], "displacement": {"y": 0}}]
    material = {
        "material__model": "quasi-brittle",
        "material__tensile_strength": 2e-3,
        "material__fracture_energy": 2e-6,
    }
    case = box((100, 20), **ELASTIC | material, constraint=[*supports, nose], time=STATIC | {"step": 0.1})
    rows = history(bent := pdmpi.Simulation(case))
    assert -rows["reaction_nose_y"][-1] < 0.8 * -rows["reaction_nose_y"].min()
    damaged = np.flatnonzero(bent.field("damage").max(axis=0) > 0.02)
    assert damaged.min() > 30 and damaged.max() < 70
    assert rows["travel_nose_y"] == pytest.approx(-0.02 * rows["time"], abs=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["verlet", "symplectic-euler", "theta"])
def test_a_plate_swings_about_a_pin_at_its_corner(scheme):
    """A square of side a starts to turn at 3 g / 4a, and the pin carries 5/8 of its weight: rigid bodies."""
    pin = {"name": "pin", "point": [0, 0], "displacement": [0, 0]}
    load = {"body_force": [0, "-1e-7 * min(t / 60, 1)"]}
    case = box((16, 16), **ELASTIC, constraint=pin, load=load, probe={"point": [0.4, 0.4]})
    rows = history(
        pdmpi.Simulation(
            case.replace({"time": {"end": 60, "scheme": scheme, "step": 1 if scheme == "theta" else None}})
        )
    )
    assert rows["probe_0_uy"][-1] == pytest.approx(-0.4 * 3e-7 / (4 * 0.8) * 60**2 / 6, rel=0.02)
    impulse = np.trapz(rows["reaction_pin_y"], rows["time"])
    assert impulse == pytest.approx(5 / 8 * 0.64e-7 * 30, rel=0.02)
    assert rows["work"][-1] == near(rows["kinetic"][-1] + rows["potential"][-1], rel=2e-3)


@pytest.mark.parametrize("scheme", ["verlet", "theta"])
def test_a_driven_pin_books_its_work_and_lets_go(scheme):
    pin = {"name": "pin", "point": [0.4, 0.3], "velocity": {"x": "1e-5 * sin(t)**2"}, "until": 2}
    zone = {"region": "x > 0.45", "density": 3}
    rows = history(
        pdmpi.Simulation(
            box(**ELASTIC, constraint=pin, zone=zone, time={"end": 4, "scheme": scheme, "step": 0.02})
        )
    )
    held = rows["time"] <= 2
    assert rows["travel_pin_x"][held][-1] == pytest.approx(1e-5 * (1 - np.sin(4) / 4))
    assert np.ptp(rows["momentum_x"][rows["time"] > 2.03]) < 1e-12
    assert rows["work"][-1] == near(rows["kinetic"][-1] + rows["potential"][-1], rel=0.01)


def test_a_pin_on_a_mirror_carries_half():
    case = beam(0).replace({"constraint.0.displacement": {"y": 0}, "load": None, "time.end": 1})
    nose = {"name": "nose", "point": [5.5, 1], "displacement": {"x": 0, "y": "-1e-6 * t"}}
    whole = case.replace({"constraint.2": nose})
    half = case.replace({"constraint.1": nose, "domain.upper": [5.5, 1], "domain.symmetry": "xmax"})
    full, halved = (finished(pdmpi.Simulation(c)).measure()["reaction_nose_y"] for c in (whole, half))
    assert 2 * halved == pytest.approx(full, rel=1e-5)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"point": [2, 0.3]}, "off the body"),
        ({"point": [0.2, 0.3]}, "another constraint holds y"),
        ({"region": "x < 0.1"}, "another constraint holds y"),
    ],
)
def test_a_pin_that_cannot_hold_is_refused(other, words):
    with pytest.raises(pdmpi.CaseError, match=words):
        pdmpi.Simulation(
            box(constraint=[c | {"displacement": {"y": 0}} for c in ({"point": [0.2, 0.3]}, other)])
        )


def test_a_pin_cannot_be_driven_off_its_mirror():
    with pytest.raises(pdmpi.CaseError, match="on a mirror it cannot move along x"):
        pdmpi.Simulation(
            box(domain__symmetry="xmin", constraint={"point": [0, 0.3], "displacement": {"x": 1e-3}})
        )
