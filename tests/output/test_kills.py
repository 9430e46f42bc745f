"""kill -9 at seeded random moments. The reference is an unbroken run."""

import random
import time
from xml.etree import ElementTree

import h5py
import psutil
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
    "explicit": TORN.replace({"time.step": 1 / 180, "output.snapshots": 90}),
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


def caught(process, folder, pattern):
    """Whether the run is now frozen in the middle of such a write. If the write ends first, it goes on."""
    if not any(folder.glob(pattern)):
        return False
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for member in family:
        member.suspend()
    while any(member.status() != psutil.STATUS_STOPPED for member in family):
        time.sleep(1e-4)
    if any(folder.glob(pattern)):
        return True
    for member in family:
        member.resume()
    return False


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize(("name", "kills"), [("explicit", 7), ("implicit", 3)])
def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(name, kills, tmp_path):
    case, folder, chance = CASES[name], tmp_path / "out", random.Random(2018)
    unbroken = pdmpi.run(case.replace({"checkpoint": None}), tmp_path / "unbroken")
    assert unbroken[-1]["damage"].max() > 0.3
    for number in range(kills):
        goal = unbroken[len(unbroken) * (number + 1) // (kills + 5) + chance.randrange(3)].path.name
        # Every other kill waits for a write to begin, of a checkpoint and of a snapshot by turns.
        awaited = [None, "checkpoints/*.part", None, "fields/*.part"][number % 4]
        ranks = [None, 2, None, 2, None, 3, 2][number % 7]
        command = pdmpi_command("run", saved(case, tmp_path), "-o", folder, "--resume", ranks=ranks)
        with started(command) as process:
            assert "nodes" in process.stdout.readline(), process.stderr.read()  # stepping has begun
            while not (folder / "fields" / goal).exists() or (
                awaited and not caught(process, folder, awaited)
            ):
                assert process.poll() is None, process.stderr.read()
                time.sleep(1e-4)
            time.sleep(0 if awaited else chance.uniform(0, 0.02))
            kill(process)
        assert not awaited or any(folder.glob(awaited))
        assert_every_file_opens(folder)
    assert pdmpi.run(case, folder, resume=True).summary["first_step"] > 0
    assert_same_run(folder, unbroken.folder, within=1e-5 * case.time.is_implicit)
