"""Compare this checkout with a release, on every example and on the tests' busy and drawn specimens.

Usage: python scripts/same_results.py [COMMIT] [NAME ...]
It prints the largest difference of any field and of any column of the history, relative to its size.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
FIELDS = "displacement velocity damage softening energy_density stress strain force temperature fragment"
DRAWN = 42


def cases():
    from pdmpi import Case, examples
    from support.busy import BUSY
    from support.drawn import Drawn

    yield from BUSY.items()
    yield from ((f"drawn-{seed}", Drawn(seed).case) for seed in range(DRAWN))
    yield from ((name, Case.from_text(examples.text(name))) for name in examples.names())


def record(path, names):
    import pdmpi

    warnings.simplefilter("ignore")
    results = {}
    for name, case in cases():
        if not names or name in names:
            with pdmpi.Simulation(case) as simulation:
                while not simulation.finished:
                    simulation.step()
                fields = {field: simulation.field(field) for field in FIELDS.split()}
                results[name] = case.time.scheme, fields, simulation.measure()
    Path(path).write_bytes(pickle.dumps(results))


def run(package, path, names):
    """Both sides take their specimens from this checkout's tests."""
    paths = os.pathsep.join([str(package), str(ROOT / "tests")])
    command = [sys.executable, __file__, "--record", path, *names]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1"}, check=True)
    return pickle.loads(Path(path).read_bytes())


def worst(ours, theirs):
    gaps = {
        name: np.abs(ours[name] - values).max() / (np.abs(values).max() or 1)
        for name, values in theirs.items()
        if not name.startswith("momentum") and not name.endswith("iterations")
    }
    name = max(gaps, key=gaps.get)
    return f"{gaps[name]:.1e} in {name}" if gaps[name] else "the same bits"


def report(ours, theirs):
    for name, (scheme, fields, row) in ours.items():
        fields, row = worst(fields, theirs[name][1]), worst(row, theirs[name][2])
        print(f"{name:<24}{scheme:<18}fields: {fields:<28}history: {row}")


def main(commit="12d187d", *names):
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", commit, "pdmpi"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        report(run(ROOT, f"{folder}/ours", names), run(folder, f"{folder}/theirs", names))


if __name__ == "__main__":
    record(sys.argv[2], sys.argv[3:]) if sys.argv[1:2] == ["--record"] else main(*sys.argv[1:])
