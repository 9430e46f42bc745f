"""Contacts across stages and restarts. The reference is one run."""

import pytest

import pdmpi
from pdmpi.core.errors import CaseError, CaseWarning
from support.cases import box, finished, history
from support.contact import CRASH, FLOOR, TOUGH
from support.sameness import assert_same_run

BAR = box((4, 12), spacing=1, **TOUGH, domain__periodic="x", time={"end": 8, "step": 0.5})
PRESS = {"name": "press", "shape": "plane", "centre": [0, 12], "normal": [0, -1], "friction": 0.5}


def second_stage(first, folder, **changes):
    pdmpi.run(first, folder)
    return pdmpi.Simulation(first.replace({"initial.results": folder} | changes))


@pytest.mark.slow
@pytest.mark.parametrize("end", [17.5, 44])
def test_two_stages_of_a_crash_equal_one_run(tmp_path, end):
    second = second_stage(CRASH.replace({"time.end": end}), tmp_path, **{"time.end": 70 - end})
    whole = finished(pdmpi.Simulation(CRASH))
    assert second.measure()["contact"] > 0 and second.field("damage").max() > 0.3
    assert finished(second).field("displacement") == pytest.approx(whole.field("displacement"), abs=1e-10)
    assert second.measure()["travel_tool1_y"] == pytest.approx(whole.measure()["travel_tool1_y"], abs=1e-10)


@pytest.mark.slow
def test_a_crash_resumes_to_the_bit(tmp_path):
    pdmpi.run(CRASH, tmp_path / "whole")
    pdmpi.run(CRASH.replace({"time.end": 35, "output.snapshots": 1, "output.history": 7}), tmp_path / "parts")
    pdmpi.run(CRASH, tmp_path / "parts", resume=True)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


@pytest.mark.parametrize("scheme", ["verlet", "theta", "static"])
def test_a_driven_tool_goes_on_with_its_friction(tmp_path, scheme):
    def tools(start):
        return [
            FLOOR | {"friction": 1},
            PRESS | {"displacement": [f"2e-4 * ({start} + t)", f"-0.01 * ({start} + t)"]},
        ]

    first = BAR.replace(
        {"tool": tools(0), "time.scheme": scheme, "time.step": 0.5 if scheme == "verlet" else 2}
    )
    second = finished(second_stage(first, tmp_path, tool=tools(8)))
    whole = finished(pdmpi.Simulation(first.replace({"time.end": 16})))
    within = 1e-13 if scheme == "verlet" else 1e-6
    assert second.field("displacement") == pytest.approx(whole.field("displacement"), abs=within)


def test_a_driven_tool_that_jumps_back_is_spoken_of(tmp_path):
    with pytest.warns(CaseWarning, match=r"tool\[0\].displacement: the earlier stage left the tool pressing"):
        second_stage(BAR.replace({"tool": PRESS | {"displacement": [0, "-1e-3 * t"]}}), tmp_path)


def test_a_driven_tool_is_set_free_with_its_velocity(tmp_path):
    first = BAR.replace({"tool": PRESS | {"displacement": [0, "-1e-3 * t"]}})
    rows = history(second_stage(first, tmp_path, tool=PRESS | {"mass": 1e9}))
    assert rows["travel_press_y"] == pytest.approx(-1e-3 * (8 + rows["time"]))


def test_a_tool_is_known_by_its_solid_and_a_new_blow_by_its_velocity(tmp_path):
    hammer = {"shape": "plane", "centre": [0, 13], "normal": [0, -1], "mass": 50, "velocity": [0, -1e-3]}
    first = BAR.replace({"tool": [FLOOR | {"name": None}, hammer]})
    assert second_stage(first, tmp_path, tool=[hammer]).measure()["travel_tool0_y"] == pytest.approx(-8e-3)
    with pytest.warns(CaseWarning, match="this is a new blow"):
        again = pdmpi.Simulation(first.replace({"initial.results": tmp_path, "tool.1.velocity": [0, -2e-3]}))
    assert again.measure()["travel_tool1_y"] == 0


def test_a_stage_may_not_drop_a_contact_that_bears_a_load(tmp_path):
    first = BAR.replace(
        {"zone": {"region": "y > 6", "separate": True}, "initial.velocity": [0, "1e-3 * (y < 6)"]}
    )
    with pytest.raises(CaseError, match="ended with faces pressed together"):
        second_stage(first.replace({"contact": {}, "time.end": 1}), tmp_path, contact=None)
