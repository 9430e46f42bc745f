"""Static runs that a gauge or the cracks' energy steers, against a cohesive bar and Hooke's law."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, finished, history
from support.specimens import ENERGY, long_bar

STRENGTH = (ENERGY / 50) ** 0.5
BY_GAUGE = {
    "gauge": "slice",
    "target": f"{12 * STRENGTH} * min(5 * t, 1) + {8 * ENERGY / STRENGTH} * max(t - 0.2, 0)**2",
}
BY_ENERGY = {"dissipation": f"{0.93 * 8 * ENERGY} * t"}


@pytest.mark.slow
@pytest.mark.parametrize("follow, through", [(BY_GAUGE, "grip"), (BY_GAUGE, "load"), (BY_ENERGY, "grip")])
def test_a_long_bar_snaps_back_along_the_cohesive_curve(follow, through):
    """Its end moves by σL/E + w, where σ = f_t exp(−w f_t / G_c). Here L = 6 E G_c / f_t²."""
    rows = history(pdmpi.Simulation(long_bar(follow, through)))
    stress = -rows["reaction_base_x"] / 8
    opening, past = rows["gauge_slice"] - 12 * stress, slice(stress.argmax(), None)
    exact = STRENGTH * np.exp(-opening * STRENGTH / ENERGY)
    assert stress.max() == pytest.approx(STRENGTH, rel=0.05)
    falling = (stress < 0.85 * STRENGTH) & (np.arange(len(stress)) > stress.argmax())
    assert stress[falling] == pytest.approx(exact[falling], abs=0.05 * STRENGTH)
    # The model rounds the curve's corner, so there the distance from the curve counts.
    loads = np.linspace(1e-3, 1, 2000)
    curve = (loads - np.log(loads) / 6) + 1j * loads
    points = (stress + opening / 300 + 1j * stress)[past] / STRENGTH
    assert abs(points[:, None] - curve).min(axis=1).max() < 0.05
    if through == "grip":  # the closed form's least travel is (1 + ln 6) / 6 of that at the peak
        assert rows["control_pull"][past].min() == pytest.approx(0.465 * 300 * STRENGTH, rel=0.05)
    if follow is BY_GAUGE:
        assert rows["work"][-1] == pytest.approx(8 * ENERGY, rel=0.05)
    else:  # a step books its dilatation's part only as it ends
        assert rows["fracture"] / (0.93 * 8 * ENERGY) == pytest.approx(rows["time"], abs=1 / 40)


def block(**changes):
    """Between frictionless grips in plane stress its strain is even: the stress over E, which is 1."""
    return box(
        (24, 8),
        material={"density": 1, "youngs_modulus": 1, "fracture_energy": 1, "plane": "stress"}
        | {"model": "lps", "poisson_ratio": 0, "surface_correction": True},
        domain__periodic=["y"],
        controls={"push": 0},
        gauge=[{"name": "middle", "points": [[0.4, 0.2], [0.8, 0.2]]}],
        follow={"control": "push", "gauge": "middle", "target": "-4e-5 * t"},
        constraint=[{"name": "base", "region": "x < 0.15", "displacement": [0, 0]}],
        time={"scheme": "static", "end": 1, "step": 0.5},
    ).replace({key.replace("__", "."): value for key, value in changes.items()})


PUSHED = {"load": [{"side": "xmax", "traction": ["-push", 0]}]}
WALL = {"shape": "plane", "centre": [1.2, 0.2], "normal": [-1, 0], "displacement": ["-push", 0]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "drive",
    [PUSHED, {"tool": [WALL]}, {"tool": [WALL | {"centre": [1.21, 0.2]}]}],
    ids=["load", "tool", "gap"],
)
def test_the_control_gives_the_strain_that_the_gauge_asks_for(drive):
    rows = history(pdmpi.Simulation(block(**drive)))
    assert rows["gauge_middle"] == pytest.approx([0, -2e-5, -4e-5], abs=1e-9)
    assert rows["reaction_base_x"][-1] == pytest.approx(1e-4 * 0.4, rel=0.01)


def test_a_gauge_reads_an_even_strain_from_faces_and_corners():
    ends = {
        "across": [[0.31, 0], [0.31, 0.6]],
        "diagonal": [[0, 0], [1, 0.6]],
        "inside": [[0.1, 0.2], [0.5, 0.5]],
    }
    gauges = [{"name": name, "points": points} for name, points in ends.items()]
    row = pdmpi.Simulation(box(gauge=gauges, initial__displacement=["1e-4 * x", "1e-4 * y"])).measure()
    for name, points in ends.items():
        assert row[f"gauge_{name}"] == pytest.approx(1e-4 * np.linalg.norm(np.diff(points, axis=0)), rel=1e-9)


@pytest.mark.slow
def test_a_thickness_gives_the_forces_of_the_whole_specimen():
    case = block(domain__thickness=0.05, follow=None, load=[{"side": "xmax", "traction": ["-1e-4 * t", 0]}])
    row = finished(pdmpi.Simulation(case)).measure()
    assert row["reaction_base_x"] == pytest.approx(2e-6, rel=1e-6)
    assert row["gauge_middle"] == pytest.approx(-0.4 * 2e-6 / (0.4 * 0.05), rel=0.01)
    assert row["work"] / row["potential"] == pytest.approx(1, rel=1e-5)


@pytest.mark.slow
def test_a_resumed_run_follows_the_same_path(tmp_path):
    case = long_bar(BY_GAUGE, length=180).replace(
        {"time.end": 0.3, "time.step": None, "solver.tolerance": 1e-10}
    )

    def stop(simulation):
        if simulation.time > 0.25:
            raise KeyError

    whole = pdmpi.run(case, tmp_path / "whole").history
    with pytest.raises(KeyError):
        pdmpi.run(case.replace({"checkpoint.every_steps": 1}), tmp_path / "parts", on_step=stop)
    parts = pdmpi.run(case, tmp_path / "parts", resume=True).history
    for column in ("time", "control_pull", "work"):
        assert parts[column] == pytest.approx(whole[column], rel=1e-4, abs=1e-4 * ENERGY)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({}, "push does not move the body"),
        (PUSHED | {"follow__gauge": "midle"}, "follow.gauge"),
        (PUSHED | {"follow__control": "pull"}, "follow.control"),
        (PUSHED | {"time__scheme": "theta"}, "follow"),
        (PUSHED | {"gauge__0__points": [[0.4, 0.2], [8, 0.2]]}, "off the body"),
    ],
)
def test_what_cannot_be_followed_is_refused(changes, message):
    with pytest.raises((pdmpi.CaseError, pdmpi.RunError), match=message):
        finished(pdmpi.Simulation(block(**changes)))


@pytest.mark.slow
def test_a_brittle_crack_takes_the_energy_asked_for_and_peaks_as_under_a_grip():
    """Half of a double cantilever. Before its peak it is stable, so both ways of loading must agree."""
    case = box(
        (70, 8),
        spacing=1.0,
        domain__symmetry=["ymin"],
        material={"model": "pmb", "density": 1, "youngs_modulus": 1, "fracture_energy": ENERGY}
        | {"plane": "stress", "calibration": "griffith", "surface_correction": True},
        crack=[{"points": [[0, 0], [30, 0]]}],
        constraint=[{"name": "pin", "point": [2, 4], "displacement": [0, "push"]}],
        controls={"push": 0},
        follow={"control": "push", "dissipation": f"{2 * ENERGY} * t"},
        time={"scheme": "static", "end": 1},
    )
    rows = history(pdmpi.Simulation(case))
    gripped = history(
        pdmpi.Simulation(case.replace({"follow": None, "constraint.0.displacement": [0, "0.2 * t"]}))
    )
    assert rows["fracture"][-1] == pytest.approx(2 * ENERGY, rel=0.05)
    assert rows["reaction_pin_y"].max() == pytest.approx(gripped["reaction_pin_y"].max(), rel=0.01)


@pytest.mark.slow
def test_more_energy_than_the_crack_can_take_is_refused():
    case = long_bar({"dissipation": f"{1.5 * 8 * ENERGY} * t"}, length=150).replace({"time.step": 0.25})
    with pytest.raises(pdmpi.RunError, match="more than the cracks can take"):
        finished(pdmpi.Simulation(case.replace({"solver.max_halvings": 2})))
