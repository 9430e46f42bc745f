"""Bad input gets one message and leaves nothing behind. A failed run ends at once and keeps its results."""

import re

import numpy as np
import pytest

import pdmpi
from support.cases import box, saved
from support.launch import cli, script

MISTAKES = {
    "material.densty=1": r"material\.densty.*density",
    'constraint=[{region = "x > 5", displacement = {x = 0}}]': r"constraint\[0\]\.region.*no node.*widen",
    'load=[{region = "x > 5", body_force = [1, 0]}]': r"load\[0\]\.region",
    "crack=[{points = [[5, 5], [6, 6]]}]": r"crack\[0\]\.points.*cuts no bond.*Move",
    "domain.horizon=0.06": r"domain\.horizon.*spacings",
    "time.step=0.5": r"time\.step.*stability limit.*Leave it out",
    "domain.upper=[1e5, 1e5]": r"domain\.spacing.*memory.*coarser",
    'initial.velocity=["sqrt(y - 0.1)", 0]': r"initial\.velocity\[0\].*not a finite number",
}


@pytest.mark.parametrize("setting", MISTAKES)
def test_a_mistake_is_refused_before_anything_is_written(setting, tmp_path):
    case_file = saved(box(), tmp_path)
    with pytest.raises(pdmpi.CaseError, match=MISTAKES[setting]):
        pdmpi.run(pdmpi.Case.from_file(case_file, [setting]), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("setting", [*MISTAKES][::7], ids=["seen by all ranks", "seen by one"])
def test_several_ranks_give_one_message(setting, tmp_path):
    done = cli("run", saved(box(), tmp_path), "-o", tmp_path / "out", "--set", setting, ranks=3, status=2)
    assert len(re.findall(MISTAKES[setting], done.stderr)) == 1
    assert "Traceback" not in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_too_many_ranks_are_told_the_most_that_work(tmp_path):
    case_file = saved(box((16, 2)), tmp_path)
    assert "at most 2 ranks" in cli("run", case_file, "-o", tmp_path / "out", ranks=3, status=2).stderr
    cli("run", case_file, "-o", tmp_path / "out", ranks=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "sabotage",
    [
        "case = case.replace({'load': [{'body_force': [lambda t: fail() if t > 0.3 else 0.0, 0]}]})",
        "case = case.replace({'load': [{'body_force': [lambda t: leave() if t > 0.3 else 0.0, 0]}]})",
        "import pdmpi.output.storage.hdf5 as io; own = io.pieces\n"
        "io.pieces = lambda *given: fail() or own(*given)",
        "pdmpi.Simulation(case); fail()",
    ],
    ids=["in a load", "by sys.exit", "with a file open", "in the user's own code"],
)
def test_an_exception_on_one_rank_ends_the_job(sabotage, tmp_path):
    text = f"""
import sys, pdmpi
from mpi4py import MPI
from support.cases import box
fail = lambda: 0 / (MPI.COMM_WORLD.rank - 1)
leave = lambda: sys.exit(3) if MPI.COMM_WORLD.rank == 1 else 0.0
case = box()
{sabotage}
pdmpi.run(case, sys.argv[1])
"""
    assert "rank 1 failed" in script(text, tmp_path, ranks=2, status=1, seconds=120).stderr


@pytest.mark.slow
def test_values_that_are_not_finite_stop_the_run(tmp_path):
    load = [{"region": "x > 0.95 and y > 0.55", "body_force": ["1e-4 * sqrt(0.51 - t)", 0]}]
    case_file = saved(box(load=load, time__step=0.025, output__snapshots=10), tmp_path)
    errors = cli("run", case_file, "-o", tmp_path / "out", ranks=2, status=1).stderr
    # Step 21 is the first after t = 0.51; the check comes with the next pass over memory.
    assert len(re.findall(r"not finite at step 2[12] .*x = 0.975, y = 0.575", errors)) == 1
    results = pdmpi.Results(tmp_path / "out")
    assert results.times == pytest.approx(np.arange(6) / 10)
    assert all(np.isfinite(snapshot["velocity"]).all() for snapshot in results)
