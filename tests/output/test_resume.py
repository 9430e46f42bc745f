"""Stopping and resuming. The reference is always an unbroken run."""

import os
import signal

import h5py
import numpy as np
import pytest

import pdmpi
from support.busy import BUSY
from support.cases import box, saved
from support.launch import cli, pdmpi_command, started, with_own_mounts
from support.sameness import assert_same_run
from support.slurm import wait_for

SMALL = box(
    initial__velocity=["0.02 * x", "0.01 * y"],
    time__step=0.025,
    checkpoint__every_steps=10,
    output__snapshots=8,
)
LONG = box(initial__velocity=["0.02 * x", 0], time__step=1e-7, output__snapshots=1)
STEPPED = {"time.scheme": "static", "time.step": 0.125, "constraint.0.until": None}
CASES = BUSY | {
    "theta": BUSY["specimen"].replace({"time.scheme": "theta", "time.step": 0.05}),
    "static": BUSY["pmb"].replace(
        STEPPED
        | {
            "constraint.0.velocity": {"x": 0},
            "constraint.1.displacement.y": "-0.03 * t",
            "constraint.2": {"region": "y > 1.1", "displacement": [0, 0]},
            "load": None,
            "initial": None,
        }
    ),
}


def stop(case, folder, step, how=signal.SIGUSR1):
    with pytest.raises(pdmpi.Stopped):
        pdmpi.run(
            case,
            folder,
            resume=True,
            on_step=lambda run: run.steps_taken == step and os.kill(os.getpid(), how),
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["specimen", "solid", "lps", "theta", "static"])
def test_a_stopped_run_goes_on_as_if_it_had_not(name, tmp_path):
    case = CASES[name]
    unbroken = pdmpi.run(case, tmp_path / "unbroken")
    assert unbroken.at(0.6)["damage"].max() > 0.1
    stop(case, tmp_path / "out", int(0.6 * unbroken.summary["steps"]))
    pdmpi.run(case, tmp_path / "out", resume=True)
    assert_same_run(tmp_path / "out", unbroken.folder, within=1e-5 * case.time.is_implicit)


def test_a_finished_run_is_left_alone_or_extended(tmp_path):
    first = pdmpi.run(SMALL, tmp_path / "out", resume=True)
    assert sorted(os.listdir(first.folder / "checkpoints")) == ["00000030.h5", "00000040.h5"]
    written = first[-1].path.stat().st_mtime_ns
    assert pdmpi.run(SMALL, first.folder, resume=True)[-1].path.stat().st_mtime_ns == written
    longer = SMALL.replace({"time.end": 2, "output.snapshots": 16})
    assert pdmpi.run(longer, first.folder, resume=True).summary["first_step"] == 40
    assert_same_run(first.folder, pdmpi.run(longer, tmp_path / "unbroken").folder)


@pytest.mark.parametrize(
    "change", [{"material.density": 2}, {"time.step": 0.02}, {"initial.velocity": [0, 0]}]
)
def test_other_physics_is_refused_by_its_key(change, tmp_path):
    stop(SMALL, tmp_path, 15)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(pdmpi.CaseError, match=f"{next(iter(change))}: it is .* but was"):
        pdmpi.run(SMALL.replace(change), tmp_path, resume=True)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def alter(path):
    with h5py.File(path, "r+") as file:
        file["velocity"][3, 4, 0] = np.nextafter(file["velocity"][3, 4, 0], 1)


@pytest.mark.parametrize("harm", [truncate, alter])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(harm, tmp_path):
    stop(SMALL, tmp_path / "out", 26)
    harm(tmp_path / "out/checkpoints/00000027.h5")
    with pytest.warns(pdmpi.CaseWarning, match="00000027.h5 is damaged"):
        assert pdmpi.run(SMALL, tmp_path / "out", resume=True).summary["first_step"] == 20
    assert_same_run(tmp_path / "out", pdmpi.run(SMALL, tmp_path / "unbroken").folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "ranks"), [(signal.SIGUSR1, 2), (signal.SIGTERM, None), (signal.SIGINT, None)]
)
def test_a_signal_gives_a_checkpoint_and_status_75(how, ranks, tmp_path):
    with started(pdmpi_command("run", saved(LONG, tmp_path), "-o", tmp_path / "out", ranks=ranks)) as process:
        wait_for((tmp_path / "out/fields/00000000.h5").exists, "the first snapshot")
        if ranks:
            with pytest.raises(pdmpi.CaseError, match="Another run is writing"):
                pdmpi.run(LONG, tmp_path / "out", resume=True)
        process.send_signal(how)
        assert process.wait(60) == 75
    assert pdmpi.Simulation(LONG, resume_from=tmp_path / "out").steps_taken > 0


@pytest.mark.slow
def test_so_does_the_wall_limit(tmp_path):
    clock = "--set", "checkpoint.wall_limit=0.5"
    cli("run", saved(LONG, tmp_path), "-o", tmp_path / "out", *clock, ranks=2, status=75)
    summary = pdmpi.Results(tmp_path / "out").summary
    assert (
        summary["status"] == "stopped" and (tmp_path / f"out/checkpoints/{summary['steps']:08d}.h5").exists()
    )


def test_the_clock_saves_on_the_way(tmp_path):
    """Any step takes longer than this interval."""
    pdmpi.run(LONG.replace({"time.end": 1e-6, "checkpoint.every_seconds": 1e-9}), tmp_path)
    assert len(list(tmp_path.glob("checkpoints/*.h5"))) == 2


@pytest.mark.slow
def test_a_full_disk_is_a_clear_error_and_harms_nothing(tmp_path):
    """On a real file system of 600 kB, which only the run sees."""
    case, disk = SMALL.replace({"output.snapshots": 40}), tmp_path / "disk"
    disk.mkdir()
    shell = 'mount -t tmpfs -o size=600k none disk && { "$@"; status=$?; cp -r disk/out out; exit $status; }'
    run = pdmpi_command("run", saved(case, tmp_path), "-o", "disk/out", ranks=2)
    errors = with_own_mounts(shell, "sh", *run, status=1, cwd=tmp_path).stderr
    assert errors.count("No space left on device") == 1 and "Traceback" not in errors
    assert pdmpi.run(case, tmp_path / "out", resume=True).summary["first_step"] >= 10
    assert_same_run(tmp_path / "out", pdmpi.run(case, tmp_path / "unbroken").folder)


@pytest.mark.slow
def test_a_damped_run_resumes_at_a_release_with_the_same_bits(tmp_path):
    grip = {"region": "x < 0.15", "velocity": {"x": 1e-4}, "until": 0.5}
    case = box(material__damping=1, constraint=[grip], time__step=0.025)
    pdmpi.run(case.replace({"time.end": 0.5}), tmp_path / "parts")
    parts, whole = pdmpi.run(case, tmp_path / "parts", resume=True), pdmpi.run(case, tmp_path / "whole")
    assert (parts[-1]["velocity"] == whole[-1]["velocity"]).all()


def test_a_short_extension_does_not_shorten_later_steps(tmp_path):
    steps = [
        pdmpi.run(box(time__end=end), tmp_path, resume=True).summary["time_step"] for end in (1, 1.001, 2)
    ]
    assert steps[2] == pytest.approx(steps[0], rel=0.1)
