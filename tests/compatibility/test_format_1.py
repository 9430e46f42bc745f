"""Files of format version 1, which every later release must open. Never write tests/fixtures/format-1 anew.

The run there is of a PMB plate whose halves fly apart at constant speed, so its fields are known exactly.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import pdmpi

FIXTURE = Path(__file__).parents[1] / "fixtures/format-1"


def assert_flying_apart(snapshot):
    velocity = np.sign(np.arange(8) - 3.5)[:, None, None] * np.full((8, 6, 2), [0, 0.25])
    assert snapshot["velocity"] == pytest.approx(velocity, abs=1e-15)
    assert snapshot["displacement"] == pytest.approx(velocity * (1 + snapshot.time), abs=1e-15)


def test_its_snapshots_and_tables_open():
    results = pdmpi.Results(FIXTURE)
    assert results.times.tolist() == [0, 1] and results.case.material.model == "pmb"
    assert (results[-1].step, results[-1].lower, results[-1].spacing) == (4, (-1, 0), 1)
    assert_flying_apart(results[-1])
    assert results[-1]["damage"][3, 3] == pytest.approx(4 / 12) and results[-1]["stress"].shape == (
        8,
        6,
        3,
        3,
    )
    assert results.history["kinetic"] == pytest.approx(48 * 0.25**2 / 2) and results.summary["nodes"] == 48


def test_its_checkpoint_resumes_with_the_broken_bonds(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "run")
    results = pdmpi.run(pdmpi.Results(folder).case.replace({"time.end": 2}), folder, resume=True)
    assert results.summary["first_step"] == 4 and results[-1].time == 2
    assert_flying_apart(results[-1])
    with h5py.File(folder / "checkpoints/00000004.h5") as file:
        assert np.unpackbits(file["intact"][3, 3]).sum() == 8


def test_a_newer_format_is_refused_in_words(tmp_path):
    path = shutil.copy(FIXTURE / "fields/00000004.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(pdmpi.CaseError, match="newer release"):
        pdmpi.Snapshot(path)
