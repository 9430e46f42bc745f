"""The package as a stranger gets it: built, installed away from the checkout, and read-only."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import pdmpi
from support.busy import BUSY
from support.cases import saved
from support.launch import execute, launcher, script, with_own_mounts
from support.sameness import assert_same_run

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist(tmp_path):
    source, site, work = (tmp_path / name for name in ("source", "site", "my résultats"))
    shutil.copytree(
        ROOT, source, symlinks=True, ignore=shutil.ignore_patterns(".*", "out", "build", "*.egg-info")
    )
    execute([sys.executable, "-m", "build", "--outdir", tmp_path, source])
    execute([sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, *tmp_path.glob("*.whl")])
    shutil.rmtree(source)
    work.mkdir()

    def installed(*command):
        """A read-only mount binds root too."""
        shell = 'mount --bind -o ro "$0" "$0" && exec "$@"'
        return with_own_mounts(shell, site, *command, cwd=work, env={"PYTHONPATH": str(site)}).stdout

    where = "import os, pdmpi; print(pdmpi.__file__, os.access(pdmpi.__file__, os.W_OK))"
    assert installed(sys.executable, "-c", where).split() == [str(site / "pdmpi/__init__.py"), "False"]
    (work / "glass.toml").write_text(installed(site / "bin/pdmpi", "example", "crack-branching"))
    installed(*launcher(2), site / "bin/pdmpi", "run", "glass.toml", "--set", "time.end=2e-6")
    assert pdmpi.Results(work / "glass").summary["ranks"] == 2
    assert "#SBATCH --nodes=4" in installed(
        site / "bin/pdmpi", "slurm", "glass.toml", "--nodes", 4, "--time", 60
    )


@pytest.mark.slow
def test_a_serial_h5py_writes_the_same_files_through_one_rank(tmp_path):
    case = BUSY["plain"].replace({"material.irreversible": True})
    text = """
import sys, pdmpi.output.storage.hdf5, pdmpi.core.lattice
pdmpi.output.storage.hdf5.is_parallel = lambda: False
pdmpi.core.lattice.Lattice.chunks.__defaults__ = (100, 0)  # several pieces a rank
pdmpi.run(pdmpi.Case.from_file(sys.argv[1]), sys.argv[2])
"""
    one = pdmpi.run(case, tmp_path / "one")
    errors = script(text, saved(case, tmp_path), tmp_path / "funnelled", ranks=3).stderr
    assert errors.count("written through one rank") == 1
    assert_same_run(tmp_path / "funnelled", one.folder)
    assert pdmpi.Simulation(case, resume_from=tmp_path / "funnelled").finished


def test_the_script_leaves_a_folder_that_it_did_not_make(tmp_path):
    (tmp_path / "thesis.tex").touch()
    errors = execute([ROOT / "scripts/install.sh", "--wheels", "--venv", tmp_path], status=1).stderr
    assert "did not make it" in errors and os.listdir(tmp_path) == ["thesis.tex"]
