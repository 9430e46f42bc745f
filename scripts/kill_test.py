"""Kills a run at random, on changing rank counts, and compares its end with an unbroken run's.

Usage: python scripts/kill_test.py [KILLS]. The default is 1,000, which takes about half an hour.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.busy import BUSY
from support.cases import saved
from support.launch import cli, kill, pdmpi_command, started
from support.sameness import assert_same_run

kills, chance = int(sys.argv[1]) if sys.argv[1:] else 1000, random.Random(2018)
steps = 12 * kills + 400  # more than the killed runs get through
case = BUSY["specimen"].replace(
    {"time.step": 1 / steps, "output.snapshots": steps // 20, "checkpoint.every_steps": 3}
)
with tempfile.TemporaryDirectory() as scratch:
    case_file, out, met = saved(case, Path(scratch)), Path(scratch, "out"), Counter()
    cli("run", case_file, "-o", unbroken := Path(scratch, "unbroken"), seconds=None)
    for number in range(1, kills + 1):
        ranks, style = chance.choice([None, 2, 3, 4]), chance.choice(["auto", "blocks"])
        arguments = "run", case_file, "-o", out, "--resume", "--set", f"domain.partition={style}"
        with started(pdmpi_command(*arguments, ranks=ranks)) as process:
            if chance.random() < 0.1:  # perhaps while it starts, or clears the folder
                time.sleep(chance.uniform(0, 1))
            else:
                assert "nodes" in process.stdout.readline(), process.stderr.read()
                earlier = set(out.glob("checkpoints/*.h5"))
                while set(out.glob("checkpoints/*.h5")) <= earlier and process.poll() is None:
                    time.sleep(1e-3)
                time.sleep(chance.uniform(0, 0.02))
            assert process.poll() is None, f"kill {number} came too late: {process.stderr.read()}"
            kill(process)
            assert "damaged" not in process.stderr.read()
        met.update(path.parent.name for path in out.glob("*/*.part"))
        if number % 50 == 0:
            print(f"{number} kills; half-written files so far: {dict(met)}", flush=True)
    print(cli("run", case_file, "-o", out, "--resume", seconds=None).stdout.splitlines()[0])
    assert_same_run(out, unbroken)
    print(f"After {kills} kills, every snapshot has the bits of the unbroken run.")
