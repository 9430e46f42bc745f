"""Measures the failure loads of docs/validation.md.

Usage: python scripts/failure_loads.py [memory] [experiments] [bars] [sizes] [griffith]. All take an hour.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import pdmpi
from support import specimens
from support.cases import box, example
from support.specimens import concrete, followed, relative_peak


def bars():
    """Peak over f_t, and work over G_c."""
    for counts, length in (((24, 48), 400), ((24, 48), 100), ((24, 48), 25), ((18, 24, 24), 100)):
        yield counts, f"ℓ = {length}h", *specimens.torn_bar(counts, concrete(length, surface_correction=True))


def sizes():
    """A notched beam's peak over the cohesive crack's, and both over Griffith's load."""
    for depth, length in ((40, 400), (40, 100), (40, 25), (80, 16), (160, 8)):
        ours, theirs = specimens.beam_peaks(depth, concrete(length, surface_correction=True))
        griffith = specimens.griffith_load_of_beam(depth)
        yield f"depth {depth / length:g} ℓ", ours / theirs, ours / griffith, theirs / griffith


def horizons():
    """With few horizons in ℓ: a notched beam's peak over the cohesive crack's, and a bar's work over G_c."""
    for length in (30, 15, 7.5, 4):
        material = concrete(length, surface_correction=True)
        ours, theirs = specimens.beam_peaks(40, material)
        yield length / 3, ours / theirs, specimens.torn_bar((24, 32), material, 1e-2)[1]


def experiments():
    """The peak in N, and the loads at the openings at which the experiments are quoted."""
    for spacing in (0.01, 0.005):
        grid = f"domain.spacing={spacing}", f"domain.horizon={3 * spacing}"
        rows = followed(example("l-panel", *grid, "constraint.1.name=grip"), 0)
        loads, travel = rows["load"], rows["travel_grip_y"]
        yield (
            "panel",
            spacing,
            loads.max(),
            travel[loads.argmax()],
            *np.interp([3e-4, 4e-4, 5e-4, 1e-3], travel, loads),
        )
    for spacing in (1.25e-3, 0.625e-3):
        grid = f"domain.spacing={spacing}", f"domain.horizon={3 * spacing}"
        rows = followed(example("half-notched-beam", *grid, "constraint.2.name=grip"), 0.5)
        loads, mouth = rows["load"], rows["gauge_cmod"]
        yield "beam", spacing, loads.max(), mouth[loads.argmax()], *np.interp([5e-5, 1e-4], mouth, loads)


def griffith():
    """Peaks over the handbook's, of a notched beam and a double cantilever beam."""
    for ratio, depth, arm in ((3, 80, 32), (5, 100, 40)):
        for model in ({"model": "pmb"}, {"model": "lps", "poisson_ratio": 0.25}):
            material = model | {"calibration": "griffith"}
            beam = specimens.notched_beam, depth, ratio, material, specimens.griffith_load_of_beam(depth)
            arms = specimens.cantilevers, arm, ratio, material, specimens.griffith_load_of_cantilevers(arm)
            yield model["model"], f"{ratio}h", relative_peak(*beam, 2), relative_peak(*arms, 2)


def memory():
    """Bytes a node, at 10⁷ nodes in 3D, while a crack through the middle opens and its faces ring."""
    material = concrete(100, density=1.0, youngs_modulus=1.0, fracture_energy=specimens.ENERGY)
    opened = [f"{10 * specimens.ENERGY / material['tensile_strength']} * (z > 108)"]
    case = box((216,) * 3, 3, 1.0, material=material, initial__displacement=[0, 0, *opened], time__end=20)
    with tempfile.TemporaryDirectory() as folder:
        results = pdmpi.run(case.replace({"output.snapshots": 1, "output.fields": ["damage"]}), folder)
        yield results.summary["peak_memory"]["total"] / 216**3, results.history["cracked_area"][-1] / 216**2


for study in (memory, experiments, bars, sizes, horizons, griffith):  # the first reads this process's peak
    if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
        print(study.__doc__)
        for row in study():
            print(*(f"{cell:.4g}" if isinstance(cell, float) else cell for cell in row), sep="\t", flush=True)
