"""kill -9 at seeded random moments. The reference is an unbroken run."""

import random
import time
from xml.etree import ElementTree

import h5py
import pytest

import pdmpi
from support.cases import box, saved
from support.launch import kill, pdmpi_command, started
from support.sameness import assert_same_run

TORN = box(
    (30, 24),
    initial__velocity=[0, "0.03 * (y - 0.6)"],
    crack=[{"points": [[0, 0.52], [0.35, 0.61]]}],
    material__irreversible=True,
    checkpoint__every_steps=3,
)
CASES = {
    "explicit": TORN.replace({"time.step": 1 / 300, "output.snapshots": 150}),
    "implicit": TORN.replace({"time.scheme": "theta", "time.step": 1 / 50, "output.snapshots": 25}),
}


def assert_every_file_opens(folder):
    for path in folder.glob("*/*.h5"):
        with h5py.File(path) as file:
            assert all(dataset[()].size for dataset in file.values())
    results = pdmpi.Results(folder)
    assert results.case.time.end == 1 and len(results.history["step"])
    if (folder / "fields.xdmf").exists():
        items = ElementTree.parse(folder / "fields.xdmf").iterfind(".//DataItem[@Format='HDF']")
        assert all((folder / item.text.partition(":")[0]).exists() for item in items)


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize(("name", "kills"), [("explicit", 10), ("implicit", 3)])
def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(name, kills, tmp_path):
    case, folder, chance, interrupted_writes = CASES[name], tmp_path / "out", random.Random(2018), 0
    unbroken = pdmpi.run(case, tmp_path / "unbroken")
    assert unbroken[-1]["damage"].max() > 0.3
    for number in range(kills):
        goal = unbroken[len(unbroken) * (number + 1) // (kills + 5) + chance.randrange(3)].path.name
        # Every other kill waits for a write to begin, of a checkpoint and of a snapshot by turns.
        awaited = [None, "checkpoints/*.part", None, "fields/*.part"][number % 4]
        ranks = [None, 2, None, 2, None, 3, 2][number % 7]
        command = pdmpi_command("run", saved(case, tmp_path), "-o", folder, "--resume", ranks=ranks)
        with started(command) as process:
            assert "nodes" in process.stdout.readline(), process.stderr.read()  # stepping has begun
            while not (folder / "fields" / goal).exists() or (awaited and not any(folder.glob(awaited))):
                assert process.poll() is None, process.stderr.read()
                time.sleep(1e-4)
            time.sleep(0 if awaited else chance.uniform(0, 0.02))
            kill(process)
        interrupted_writes += any(folder.glob("*/*.part"))
        assert_every_file_opens(folder)
    assert interrupted_writes >= kills // 10
    pdmpi.run(case, folder, resume=True)
    assert_same_run(folder, unbroken.folder, within=1e-5 * case.time.is_implicit)
