"""The shattering disc beside LAMMPS, with its indenter and its own contact: python scripts/speed/impact.py

Both codes take the same PMB disc, five nodes thick, since LAMMPS's peridynamics is 3D only. The indenter
moves at a steady speed, and nothing has friction.
"""

import re
import subprocess
import sys
import tempfile

from pdmpi.core.environment import limit_threads

limit_threads()

import pdmpi  # noqa: E402

STEP, SPEED, STRETCH, MICROMODULUS = 0.5, 0.015, 2e-3, 0.047  # with unit spacing, density and nearly modulus
INPUT = """
units si
boundary s s s
atom_style peri
atom_modify map array
neighbor 0.5 bin
lattice sc 1.0 origin 0.5 0.5 0.5
region disc cylinder z 0 0 {radius} 0 5 units box
create_box 1 disc
create_atoms 1 region disc
pair_style peri/pmb
pair_coeff * * {micromodulus} 3.0001 {stretch} 0.0
set group all density 1.0
set group all volume 1.0
fix 1 all nve
variable y equal {start}-{speed}*step*dt
fix 2 all indent 3 sphere 0 v_y 2.5 {ball} units box
timestep {step}
run {steps}
"""


def disc(radius: int) -> pdmpi.Case:
    ball = {"shape": "sphere", "centre": [0, 1.2 * radius, 2.5], "radius": radius / 5}
    return pdmpi.Case(
        domain={
            "lower": [-radius, -radius, 0],
            "upper": [radius, radius, 5],
            "spacing": 1,
            "horizon": 3,
            "quadrature": "midpoint",
            "body": f"hypot(x, y) < {radius}",
        },
        material={"model": "pmb", "density": 1, "micromodulus": MICROMODULUS, "critical_stretch": STRETCH},
        tool=ball | {"displacement": [0, f"-{SPEED} * t", 0]},
        contact={},
        time={"end": 600 * STEP, "step": STEP},
        output={"snapshots": 0, "history": 2},
    )


def lammps_seconds(radius: int, steps: int) -> float:
    sizes = {"radius": radius, "ball": radius / 5, "start": 1.2 * radius - 0.5, "steps": steps}
    text = INPUT.format(micromodulus=MICROMODULUS, stretch=STRETCH, speed=SPEED, step=STEP, **sizes)
    with tempfile.TemporaryDirectory() as folder:
        log = subprocess.run(
            ["lmp", "-log", "none", "-nocite"], input=text, cwd=folder, capture_output=True, text=True
        ).stdout
    return float(re.findall(r"Loop time of (\S+)", log)[0]) / steps


def pdmpi_seconds(radius: int) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        summary = pdmpi.run(disc(radius), folder).summary
    seconds, nodes = summary["seconds"], summary["nodes"]
    step, share = (
        seconds["stepping"] / summary["steps"],
        (seconds["contact"] + seconds["loads"]) / seconds["stepping"],
    )
    memory = summary["peak_memory"]["total"] / 1e6
    return (
        step,
        f"{nodes:,} nodes: {step / nodes * 1e9:.0f} ns a node, {share:.0%} of it in contact; {memory:.0f} MB",
    )


if __name__ == "__main__":
    theirs = lammps_seconds(80, 600)  # first, since MPI's variables would mislead it
    ours, words = pdmpi_seconds(80)
    print(f"{words}; {theirs / ours:.1f} times LAMMPS", flush=True)
    if "--large" in sys.argv:  # ten times the nodes
        print(pdmpi_seconds(253)[1])
