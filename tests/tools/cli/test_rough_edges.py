"""Mishaps that must end in plain words."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, saved
from support.launch import cli_here, script

AT = {"point": [0.5, 0.3]}
FLOOR = {"shape": "plane", "centre": [0, 0], "normal": [0, 1]}


def test_a_probe_may_have_a_number_for_a_name_unless_that_is_anothers():
    with pytest.raises(pdmpi.CaseError, match=r"probe\[0\].name: probe\[1\] has no name"):
        box(probe=[AT | {"name": "1"}, AT])
    row = pdmpi.Simulation(box(probe=[AT | {"name": "1"}, AT | {"name": "0"}, AT])).measure()
    assert {f"probe_{number}_ux" for number in range(3)} <= row.keys()


@pytest.mark.parametrize("name", ["a\nb", "a\r", "a\0", "a\tb", "\x1b[0m", "a\u2028"])
def test_a_name_with_a_control_character_is_refused(name):
    for table in ({"probe": AT}, {"tool": FLOOR}, {"constraint": {"displacement": [0, 0]}}):
        with pytest.raises(pdmpi.CaseError, match="name: .* holds a control character"):
            box(**{kind: keys | {"name": name} for kind, keys in table.items()})


def test_other_odd_names_come_back_from_the_history(tmp_path):
    names = ['a,"b"', "A", "a", " a", "a_u", "<é&>"]
    case = box(probe=[AT | {"name": name} for name in names], tool=FLOOR | {"name": names[-1]}, time__end=0.1)
    assert {f"probe_{name}_ux" for name in names} <= pdmpi.run(case, tmp_path).history.keys()


def test_parameters_that_an_expression_cannot_tell_apart_are_refused():
    with pytest.raises(pdmpi.CaseError, match="cannot tell it from"):
        box(parameters={"\N{MICRO SIGN}": 1, "\N{GREEK SMALL LETTER MU}": 2})


def test_a_module_may_not_overwrite_a_column(monkeypatch):
    simulation = pdmpi.Simulation(box())
    monkeypatch.setattr(simulation.forces.constraints, "readings", lambda state: {"work": 1.0})
    with pytest.raises(pdmpi.CaseError, match="Two columns of the history would be called work"):
        simulation.measure()


@pytest.mark.parametrize("volume", [1e-9, 1e-30])
def test_a_flat_cloud_of_points_in_a_solid_case(tmp_path, volume):
    np.savetxt(tmp_path / "flat.txt", [[x + 0.5, y + 0.5, 2.5, 1, volume] for x, y in np.ndindex(8, 8)])
    with pytest.raises(pdmpi.CaseError, match="flat.txt is flat: along z"):
        pdmpi.Simulation(box((8, 8, 8), spacing=1, domain__body=tmp_path / "flat.txt"))


def test_a_run_resumes_without_its_history_and_says_so(tmp_path):
    case = box(tool=FLOOR, initial__velocity=[0, -1e-3], time__step=0.02, output__snapshots=4)
    whole = pdmpi.run(case, tmp_path / "whole").history
    pdmpi.run(case.replace({"time.end": 0.5}), tmp_path / "case")
    (history := tmp_path / "case/history.csv").write_bytes(b"\xff\xfe,a\n1,2,3\n")
    command = "run", saved(case, tmp_path), "--resume"
    assert "history.csv is not as pdmpi wrote it" in cli_here(*command, status=2, cwd=tmp_path).stderr
    history.unlink()
    assert "history will start after step 25" in cli_here(*command, cwd=tmp_path).stderr
    rest = pdmpi.Results(tmp_path / "case").history
    assert rest["step"][0] > 25 and rest["kinetic"][-1] == whole["kinetic"][-1]
    cli_here("plot", tmp_path / "case", "displacement")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "status", "words"), [(1000, 1, "ran out of memory"), (4000, 2, "ulimit -v")]
)
def test_running_out_of_memory(tmp_path, side, status, words):
    """The process may map 30 MB more than it has after a small run. The bodies need 0.1 and 1.6 GB."""
    limited = """
import resource, sys, psutil, pdmpi
from pdmpi.tools.cli import app, main, progress
from support.cases import box
pdmpi.run(box(time__end=0.1), sys.argv[-1] + "-small")
limit = psutil.Process().memory_info().vms + 30_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
main()
"""
    path = saved(box((side, side), time__end=0.1), tmp_path)
    told = script(limited, "run", path, "-o", tmp_path / "out", status=status, seconds=100).stderr
    assert words in told and "Traceback" not in told
