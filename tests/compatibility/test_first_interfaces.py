"""A run of release 12d187d with a stiff layer, whose bonds knew only their ends' zones.

Never write tests/fixtures/zones-12d187d anew.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pdmpi
from support.near import near

FIXTURE = Path(__file__).parents[1] / "fixtures/zones-12d187d"
CASE = pdmpi.Case.from_file(FIXTURE / "case.toml")
FORCE = pdmpi.Results(FIXTURE)[-1]["force"]


def test_it_is_resumed_and_continued_without_a_jump_in_its_forces():
    stage = CASE.replace({"initial": {"results": str(FIXTURE)}})
    for simulation in (pdmpi.Simulation(CASE, resume_from=FIXTURE), pdmpi.Simulation(stage)):
        assert simulation.field("force") == near(FORCE, abs=1e-12 * abs(FORCE).max())
    assert pdmpi.Results(FIXTURE).case.domain.interfaces == "ends"
    afresh = pdmpi.Simulation(CASE).field("force")
    assert not np.allclose(afresh, pdmpi.Results(FIXTURE)[0]["force"], rtol=0.05, atol=0)


@pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")
def test_it_keeps_its_rule_again_and_again_and_refuses_the_other(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "run")
    with pytest.raises(pdmpi.CaseError, match="domain.interfaces: it is .laminate., but was .ends."):
        pdmpi.run(CASE.replace({"domain.interfaces": "laminate", "time.end": 1}), folder, resume=True)
    for end in (1, 2):
        resumed = pdmpi.run(CASE.replace({"time.end": end}), folder, resume=True)
    whole = pdmpi.run(CASE.replace({"time.end": 2, "domain.interfaces": "ends"}), tmp_path / "whole")
    assert resumed[-1]["force"] == near(whole[-1]["force"], abs=1e-10 * abs(FORCE).max())
