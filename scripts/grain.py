"""How the lattice turns a mode I crack, and how its toughness depends on its direction.

Usage: python scripts/grain.py [RATIOS]. The default, 3 4 6 8, takes about half an hour.
From 6 on, each model runs with its default weights only.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.specimens import concrete, notched_disc

ANGLES = 0, 10, 20, 32, 44  # at 45 the notch would pass through nodes

print(f"Notches at {ANGLES} degrees to the rows.")
for ratio in map(int, sys.argv[1:] or (3, 4, 6, 8)):
    materials = [{"model": "cohesive"}, {"model": "pmb"}, {"model": "lps", "poisson_ratio": 1 / 3}]
    for material in (*materials, concrete(2 * ratio)):
        for even in (False, True) if ratio < 6 else ("tensile_strength" in material,):
            runs = [notched_disc(ratio, material | {"even_toughness": even}, angle) for angle in ANGLES]
            errors, loads = np.array(runs, float).T
            print(
                f"{ratio}h {material['model']:13} even_toughness {even!s:5}",
                f"path error {abs(errors).max():4.1f} at worst, {abs(errors).mean():4.1f} on average",
                f"K / K_c {loads.min():.2f} to {loads.max():.2f}",
                sep="   ",
                flush=True,
            )
