"""A run of release 6a2b137 whose body is now read otherwise. Never write tests/fixtures/first-reading anew.

Its stack has two pages of 16 x 12 pixels, at two pixels a cell: one with a hole of 4 x 4 whose edges pass
through nodes, and a blank one. That release extruded the first, and counted the hole's edges as material, so
it lacks one column of nodes. The body flies at a constant speed.
"""

import shutil
from pathlib import Path

import pytest

import pdmpi
from support.launch import cli

FIXTURE = Path(__file__).parents[1] / "fixtures/first-reading"
THEN, NOW = 4 * (48 - 1), 2 * (48 - 4)


def test_its_case_has_the_body_that_it_had():
    case = pdmpi.Results(FIXTURE).case
    assert pdmpi.Simulation(case).body.node_count == pdmpi.Results(FIXTURE).summary["nodes"] == THEN
    assert pdmpi.Simulation(pdmpi.Case.from_file(FIXTURE / "case.toml")).body.node_count == NOW


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")
def test_it_resumes_with_that_body_again_and_again(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "run")
    cli("run", FIXTURE / "case.toml", "-o", folder, "--resume", "--set", "time.end=1", ranks=2, seconds=100)
    case = pdmpi.Case.from_file(FIXTURE / "case.toml", ["time.end=2"])
    results = pdmpi.run(case, folder, resume=True)
    assert (results.summary["first_step"], results.summary["nodes"]) == (4, THEN)
    assert results[-1]["displacement"][..., 0] == pytest.approx(0.5 * results[-1]["material"])
    with pytest.raises(pdmpi.CaseError, match="reading_version: it is 2, but was 1"):
        pdmpi.run(case.replace({"domain.reading_version": 2}), folder, resume=True)
