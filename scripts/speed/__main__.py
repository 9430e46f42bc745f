"""The table of docs/performance.md: python scripts/speed [--huge]. Needs LAMMPS and a quiet machine."""

import argparse
from itertools import chain

from pdmpi.environment import limit_threads

limit_threads()

import costs  # noqa: E402
import rates  # noqa: E402

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--huge", action="store_true", help="add 10⁸ nodes: 9 GB of memory, 12 GB in TMPDIR")
parser.add_argument("--rounds", type=int, default=7, help="each rate is the median of so many")
options = parser.parse_args()

print("| case | measured | target |\n|---|---|---|")
for row in chain(rates.rows(options.rounds), costs.rows(options.huge)):
    print("|", " | ".join(row), "|", flush=True)
