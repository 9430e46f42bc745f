"""The bonds a second of LAMMPS's peridynamics, on one core."""

import os
import re
import subprocess
import tempfile

# A warm cube at unit spacing, in which no bond breaks. The skin is small, but the list is never rebuilt.
INPUT = """
units si
boundary s s s
atom_style peri
atom_modify map array
neighbor 0.01 bin
lattice sc 1.0
region cube block 0 {last} 0 {last} 0 {last} units box
create_box 1 cube
create_atoms 1 region cube
pair_style {style}
pair_coeff * * {coefficients}
set group all density 1.0
set group all volume 1.0
velocity all create 1e15 1
fix 1 all nve
timestep 0.01
run 1
run {steps}
"""
COEFFICIENTS = {"pmb": "0.01 3.0001 1.0 0.0", "lps": "1.0 0.6 3.0001 1.0 0.0"}


def bond_rate(model: str, side: int = 40, steps: int = 10) -> tuple[float, str]:
    """The best rate of the pair styles that this LAMMPS has for the model, and that style."""
    offered = subprocess.run(["lmp", "-h"], capture_output=True, text=True, check=True).stdout.split()
    styles = [style for style in (f"peri/{model}", f"peri/{model}/omp") if style in offered]
    return max((_rate(style, COEFFICIENTS[model], side, steps), style) for style in styles)


def _rate(style: str, coefficients: str, side: int, steps: int) -> float:
    text = INPUT.format(last=side - 1 + 0.01, style=style, coefficients=coefficients, steps=steps)
    with tempfile.TemporaryDirectory() as folder:
        command = ["lmp", "-log", "none", "-nocite", *["-pk", "omp", "1"] * style.endswith("omp")]
        environment = os.environ | {"OMP_NUM_THREADS": "1"}
        log = subprocess.run(
            command, input=text, cwd=folder, env=environment, capture_output=True, text=True
        ).stdout
    bonds, seconds = re.findall(r"total # of bonds = (\d+)", log), re.findall(r"Loop time of (\S+)", log)
    if len(seconds) != 2 or "Neighbor list builds = 0" not in log.rpartition("Loop time")[2]:
        raise RuntimeError(f"LAMMPS failed, or rebuilt its neighbour list:\n{log}")
    return int(bonds[0]) * steps / float(seconds[-1])
