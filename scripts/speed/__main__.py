"""The table of docs/performance.md: python scripts/speed [--huge]. Needs LAMMPS, git and a quiet machine."""

import argparse
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from pdmpi.core.environment import limit_threads

limit_threads()

import costs  # noqa: E402
import rates  # noqa: E402

from pdmpi.compute.llvm.processor import register_bits  # noqa: E402

RELEASE = "6a2b137"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--huge", action="store_true", help="add 10⁸ nodes: 9 GB of memory, 12 GB in TMPDIR")
parser.add_argument("--rounds", type=int, default=7, help="each rate is the median of so many")
options = parser.parse_args()


def show(heading: str, rows: Iterable[tuple[str, str]]) -> None:
    print(f"\n| {heading} | measured |\n|---|---|")
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)


with tempfile.TemporaryDirectory() as release:
    files = subprocess.check_output(["git", "archive", RELEASE, "pdmpi"], cwd=Path(__file__).parents[2])
    subprocess.run(["tar", "x"], input=files, cwd=release, check=True)
    for bits, cpu in ({256: {"PDMPI_CPU": "haswell"}} | {register_bits(): {}}).items():
        show(f"{bits}-bit vectors", rates.rows(options.rounds, release, cpu))
    show("whole runs", costs.rows(options.huge, release))
