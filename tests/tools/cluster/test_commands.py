"""pdmpi scale, slurm and doctor, without a queue."""

import pytest

from pdmpi.core.parallel.cores import usable_cores
from pdmpi.specimen.body import Plan
from pdmpi.tools.cluster import projection, scaling
from support.cases import box, saved
from support.launch import cli, cli_here, execute, launcher


@pytest.mark.slow
def test_a_local_study_marks_its_oversubscribed_points(tmp_path):
    too_many, folder = len(usable_cores()) + 1, tmp_path / "study"
    case_file = saved(box((32, 16 * too_many)), tmp_path)
    options = "--ranks", f"1,{too_many}", "--repeats", 2, "--steps", 5, "-o", folder
    log = cli(
        "scale", "weak", case_file, *options, "--launcher", " ".join(launcher(1)[:1] + launcher(1)[3:])
    ).stdout
    one, many = scaling.read_rows(folder / "scaling.csv")
    assert (one["oversubscribed"], many["oversubscribed"], many["repeats"]) == (0, 1, 2)
    assert many["nodes"] == pytest.approx(too_many * one["nodes"], rel=0.05) and "oversubscribed" in log
    assert many["efficiency"] == pytest.approx(many["speedup"] / too_many, rel=1e-4)
    assert {path.name for path in folder.glob("plots/*.png")} == {
        "speedup.png",
        "efficiency.png",
        "phases.png",
    }


@pytest.mark.slow
def test_the_projection_follows_its_model():
    """Slabs of a 64 × 4096 plate have two neighbours, and 3 rows of 64 ghosts from each."""
    case, per_node, latency, bandwidth = box((64, 4096)), 1e-7, 2e-6, 1e9
    work = per_node * (64 * 2048 + 0.2 * 192)
    row = dict.fromkeys(scaling.PHASES, 0) | {
        "kind": "strong",
        "ranks": 2,
        "oversubscribed": 0,
        "force": work,
    }
    row |= {"seconds": work, "bonds": Plan(case, 2).box_bonds(), "latency": latency, "bandwidth": bandwidth}
    projected = {point["ranks"]: point for point in projection.project(case, [row])}
    assert max(projected) == 16384  # a pack of 16 nodes each
    expected = per_node * (64 * 64 + 0.2 * 384) + 2 * latency + 16 * 384 / bandwidth
    assert projected[64]["seconds"] == pytest.approx(expected)


def test_a_job_script_asks_for_what_was_typed_and_keeps_text_as_text(tmp_path):
    case_file, title = saved(box(), tmp_path, "a\n#SBATCH --nodes=9 'b'.toml"), "title=$(exit 1) 'x'\n\"y\""
    options = "--nodes", 3, "--ranks-per-node", 2, "--time", "1-2:30", "--account", "lab", "--set", title
    script = cli_here("slurm", case_file, *options, "--launcher", "printf '<%s>'").stdout
    head = script[: script.index("\npdmpi=")].splitlines()
    assert {
        f"#SBATCH --{o}" for o in ("nodes=3", "ntasks-per-node=2", "time=1-02:30:00", "account=lab")
    } < set(head)
    assert not any("--nodes=9" in line and line.startswith("#SBATCH --nodes") for line in head)
    words = execute(["bash", "-c", script], env={"SLURM_NTASKS": "6"}).stdout
    assert f"<run><{case_file}>" in words and f"<--set={title}>" in words


def test_a_mistake_shows_before_the_job_is_queued(tmp_path):
    done = cli_here(
        "slurm", saved(box(), tmp_path), "--time", 10, "--sweep", "material.density=1,-1", status=2
    )
    assert "material.density: must be above 0" in done.stderr and not done.stdout


@pytest.mark.slow
def test_the_doctor_tries_every_library(tmp_path):
    lines = cli("doctor", tmp_path).stdout.splitlines()
    assert [line.split()[:2] for line in lines[1:]] == [
        [name, "ok"] for name in ("MPI", "kernels", "HDF5", "PETSc")
    ]
    assert "2 ranks" in lines[1] and "parallel" in lines[3] and not list(tmp_path.iterdir())


def test_a_launcher_of_another_mpi_is_caught(tmp_path):
    """Such a launcher sets its own variables, and each process then finds itself alone."""
    foreign = {"SLURM_STEP_NUM_TASKS": "4"}
    errors = cli("run", saved(box(), tmp_path), "-o", tmp_path / "out", env=foreign, status=2).stderr
    assert "another MPI" in errors and not (tmp_path / "out").exists()
