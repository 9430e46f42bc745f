"""What ranks say to each other, on one host and on two."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import psutil
import pytest

import pdmpi
from support.busy import BUSY
from support.cases import box, saved
from support.launch import cli, execute, launcher, pdmpi_command, preloaded, script, started
from support.sameness import assert_same_run
from support.slurm import wait_for

pytestmark = pytest.mark.slow
TWO_HOSTS = Path(__file__).parents[2] / "scripts/two_hosts.sh"
OVERHEARING = """
import ctypes, json, os, pathlib, sys, numpy as np, pdmpi
from support.busy import BUSY
from support.cases import box
count = lambda name: ctypes.c_long.in_dll(ctypes.CDLL(os.environ["LD_PRELOAD"]), name).value
counts = lambda: {name: count(name) for name in ("pickled", "blocking")}
folder, by_step = pathlib.Path(sys.argv[1]), []

case = BUSY["lps"].replace({"time.step": 1e-3, "time.end": 1, "output.snapshots": 1, "output.history": 2})
pdmpi.run(case.replace({"checkpoint.wall_limit": 3600}), folder / "out",
          on_step=lambda run: by_step.append(count("blocking")))
seen = {"blocking in the run": count("blocking"), "blocking by step": by_step}

run = pdmpi.Simulation(box())
from mpi4py import MPI
comm, inbox = MPI.COMM_WORLD, np.zeros(10**4)
anything = comm.Irecv(inbox, MPI.ANY_SOURCE, MPI.ANY_TAG)
for _ in range(3):
    run.step()
seen |= {"stray message": anything.Test(), "funneled": MPI.Query_thread() == MPI.THREAD_FUNNELED}
if not seen["stray message"]:
    anything.Cancel(), anything.Wait()

grips = [{"region": "abs(x - 0.5) > 0.35", "displacement": ["1e-3 * t * x", 0]}]
run = pdmpi.Simulation(box(time__scheme="static", material__model="pmb", constraint=grips))
before = counts()
run.step()
stepped = counts()
run.field("damage")
seen["round newton"] = before, stepped, counts()
run.close()
(folder / f"{comm.rank}.json").write_text(json.dumps(seen))
"""


def test_two_hosts_stop_on_a_signal_resume_and_give_the_bits_of_one_rank(tmp_path):
    case = BUSY["solid"].replace({"time.step": 1 / 400, "output.snapshots": 8})
    out, alone = tmp_path / "out", pdmpi.run(case, tmp_path / "alone")
    command = [TWO_HOSTS, 2, *pdmpi_command("run", saved(case, tmp_path), "-o", out, "--resume")]
    with started(command) as job:
        wait_for((out / "fields/00000000.h5").exists, "the first snapshot")
        family = psutil.Process(job.pid).children(recursive=True)
        ranks = {member.environ().get("OMPI_COMM_WORLD_RANK"): member for member in family}
        assert os.readlink(f"/proc/{ranks['0'].pid}/ns/net") != os.readlink(f"/proc/{ranks['3'].pid}/ns/net")
        ranks["3"].send_signal(signal.SIGUSR1)  # only one rank hears it
        assert job.wait(200) == 75, job.stderr.read()
    assert "resumed at step" in execute(command).stdout
    assert_same_run(out, alone.folder)


@pytest.fixture(scope="module")
def overheard(tmp_path_factory):
    """What each of two ranks saw of its own messages, in one launch."""
    folder = tmp_path_factory.mktemp("overheard")
    script(OVERHEARING, folder, ranks=2, env=preloaded("count_mpi", folder))
    return [json.loads((folder / f"{rank}.json").read_text()) for rank in range(2)]


def test_an_explicit_step_makes_no_blocking_collective(overheard):
    """None between rows. The start, rows and files take under 400, or 0.02 a step of a run of 20,000."""
    for rank in overheard:
        assert 0 < rank["blocking in the run"] < 400
        assert rank["blocking by step"][1] == rank["blocking by step"][499]


def test_newton_gathers_no_pickles(overheard):
    for rank in overheard:
        before, stepped, gathered = rank["round newton"]
        assert stepped["pickled"] == before["pickled"] and stepped["blocking"] > before["blocking"]
        assert gathered["pickled"] > before["pickled"]


def test_a_users_own_messages_are_left_alone_and_one_thread_is_asked_for(overheard):
    assert all(rank["funneled"] and not rank["stray message"] for rank in overheard)


def test_a_late_vote_names_the_first_bad_step_and_stores_no_later_one(tmp_path):
    """The load is not a number from t = 0.2 on, and only in the last rank's corner."""
    load = [{"region": "x > 0.9 and y > 0.5", "body_force": ["1e-9 * sqrt(0.2005 - t)", 0]}]
    case = box(load=load, time__step=1e-3, output__snapshots=5, output__history=5, checkpoint__every_steps=29)
    with pytest.raises(pdmpi.RunError) as alone:
        pdmpi.run(case, tmp_path / "alone")
    errors = cli("run", saved(case, tmp_path), "-o", tmp_path / "out", ranks=3, status=1).stderr
    assert "at step 202" in str(alone.value) and errors.count(str(alone.value)) == 1
    assert pdmpi.Simulation(case, resume_from=tmp_path / "out").steps_taken == 174


def test_only_the_first_rank_searches_for_modules_and_reads_the_body(tmp_path):
    from PIL import Image

    Image.new("L", (4, 4)).save(tmp_path / "shape.png")
    case_file = saved(box(domain__body=tmp_path / "shape.png", time__end=0.1, output__snapshots=1), tmp_path)
    traced = 'exec strace -y -e trace=%file,read -o "calls-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" "$@"'
    execute([*launcher(2), "sh", "-c", traced, "sh", *pdmpi_command("run", case_file)], cwd=tmp_path)
    first, second = ((tmp_path / f"calls-{rank}").read_text() for rank in range(2))
    assert [bool(re.search(r"read\(.*shape\.png>", calls)) for calls in (first, second)] == [True, False]
    assert second.count(".pyc") < 0.2 * first.count(".pyc") and second.count("\n") < 0.4 * first.count("\n")


@pytest.mark.parametrize("name", ["hasswell", "neoverse-n1 x86", "help"])
def test_a_mistyped_processor_is_refused(name, tmp_path):
    done = cli("run", saved(box(), tmp_path), "-o", tmp_path / "out", env={"PDMPI_CPU": name}, status=2)
    assert done.stderr.startswith("pdmpi: error: PDMPI_CPU") and done.stderr.count("\n") == 1


def test_a_complex_petsc_is_refused(tmp_path):
    (build,) = Path("/usr/lib/petscdir").glob("petsc[0-9]*/*-complex")
    environment = {"PYTHONPATH": str(build / "lib/python3/dist-packages"), "PETSC_DIR": str(build)}
    done = cli("check", saved(box(time__scheme="static"), tmp_path), env=environment, status=2)
    # An installation with its own NumPy cannot even load Debian's.
    is_debians = sys.modules["numpy"].__file__.startswith("/usr/lib")
    assert "Traceback" not in done.stderr and ("complex128" if is_debians else "petsc4py") in done.stderr
