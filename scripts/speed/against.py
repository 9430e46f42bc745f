"""A step's speed over that of a release, in turns: python scripts/speed/against.py COMMIT [CASE ...]"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from rates import Worker

CASES = ["softening", "mixed", "elastic", "pmb", "lps", "plate", "sound", "sound, free", "cooled sound"]
ROUNDS = 5

with tempfile.TemporaryDirectory() as release, ExitStack() as stack:
    files = subprocess.check_output(["git", "archive", sys.argv[1], "pdmpi"], cwd=Path(__file__).parents[2])
    subprocess.run(["tar", "x"], input=files, cwd=release, check=True)
    new, old = Worker(stack, OMP_NUM_THREADS="1"), Worker(stack, OMP_NUM_THREADS="1", PYTHONPATH=release)
    for name in sys.argv[2:] or CASES:
        gains = [old(f"step {name}") / new(f"step {name}") for _ in range(ROUNDS)]
        print(f"{name:<16}{np.median(gains):.2f} ({min(gains):.2f} to {max(gains):.2f})", flush=True)
