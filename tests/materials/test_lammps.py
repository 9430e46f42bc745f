"""PMB and LPS against the LAMMPS executable `lmp`, node for node."""

from typing import NamedTuple

import numpy as np
import pytest

import pdmpi
from support.brittle import Pairs, brittle, textbook_micromodulus, textbook_moduli
from support.cases import as_function, nodes, noise
from support.launch import execute

STEPS = 100
# The tiny lattice constant switches off partial volumes and contact forces, which both scale with it.
# `run 0` forms the bonds and the weighted volumes; displace_atoms then leaves the reference positions alone.
INPUT = """
units si
boundary f f f
atom_style peri
atom_modify map array sort 0 0
neighbor {spacing!r} bin
read_data body.data
lattice sc 1e-9
pair_style peri/{model}
pair_coeff * * {constants} {horizon!r} {critical_stretch!r} 0.0
fix 1 all nve
timestep {step!r}
run 0
variable ux atomfile u0
variable uy atomfile u1
variable uz atomfile u2
displace_atoms all move v_ux v_uy v_uz units box
thermo_style custom step pe
run {steps}
print "$(pe:%.17g)" file energy
write_dump all custom nodes x y z fx fy fz modify sort id format float %.17g
"""


class Outcome(NamedTuple):
    displacement: np.ndarray
    force: np.ndarray
    energy: float


def numbered(values):
    return "".join(f"{number} {' '.join(map(repr, row))}\n" for number, row in enumerate(values.tolist(), 1))


def lammps(case, u, v, folder):
    x, spacing, material = nodes(case).reshape(-1, 3), case.domain.spacing, case.material
    atoms = [
        f"{n} 1 {spacing**3!r} {material.density} {a!r} {b!r} {c!r}\n"
        for n, (a, b, c) in enumerate(x.tolist(), 1)
    ]
    walls = "".join(f"-1 2 {axis}lo {axis}hi\n" for axis in "xyz")
    (folder / "body.data").write_text(
        f"body\n\n{len(x)} atoms\n1 atom types\n{walls}\nAtoms\n\n{''.join(atoms)}"
        f"\nVelocities\n\n{numbered(v.reshape(-1, 3))}"
    )
    for axis in range(3):
        (folder / f"u{axis}").write_text(f"{len(x)}\n{numbered(u[..., axis].reshape(-1, 1))}")
    constants = textbook_moduli(case) if material.model == "lps" else [textbook_micromodulus(case)]
    (folder / "input").write_text(
        INPUT.format(
            model=material.model,
            constants=" ".join(map(repr, constants)),
            spacing=spacing,
            horizon=case.domain.horizon * 1.0001,
            critical_stretch=material.critical_stretch,
            step=case.time.step,
            steps=STEPS,
        )
    )
    # After `run 0`, peri/lps has critical stretches from memory that it never set. glibc makes them 32.5.
    settings = {"OMP_NUM_THREADS": "1", "MALLOC_PERTURB_": "191"}
    execute(["lmp", "-in", "input", "-log", "none", "-nocite"], cwd=folder, env=settings)
    table = np.loadtxt(folder / "nodes", skiprows=9)
    energy = float((folder / "energy").read_text()) * spacing**3  # LAMMPS adds up energy densities
    return Outcome((table[:, :3] - x).reshape(u.shape), table[:, 3:].reshape(u.shape), energy)


def ours(case, u, v):
    start = {"initial.displacement": as_function(case, u), "initial.velocity": as_function(case, v)}
    simulation = pdmpi.Simulation(case.replace(start))
    while not simulation.finished:
        simulation.step()
    assert simulation.steps_taken == STEPS
    return Outcome(*map(simulation.field, ("displacement", "force")), simulation.measure()["potential"])


def block(poisson, critical_stretch):
    return brittle(
        (9, 7, 6),
        poisson,
        domain__quadrature="midpoint",
        material__influence="constant" if poisson is None else "inverse",
        material__critical_stretch=critical_stretch,
        material__density=1.3,
        time__step=0.005,
        time__end=0.005 * STEPS,
    )


def spin(case):
    x = nodes(case) - nodes(case).mean(axis=(0, 1, 2))
    return x, np.cross([0.3, -0.5, 1.0], x) + noise(case, 0.02, seed=1)


def distance(a, b):
    return abs(a - b).max() / abs(b).max()


@pytest.mark.slow
@pytest.mark.parametrize("poisson", [None, 0.1, 0.35, 0.45])
def test_a_sheared_block_that_spins_through_thirty_degrees(poisson, tmp_path):
    case = block(poisson, critical_stretch=10.0)
    x, v = spin(case)
    u = x @ np.array([[0.1, 0.15, 0], [0, -0.05, 0.1], [0.05, 0, 0]]) + noise(case, 1e-3)
    mine, theirs = ours(case, u, v), lammps(case, u, v, tmp_path)
    assert abs(theirs.displacement).max() > 2 * case.domain.spacing
    assert distance(mine.displacement, theirs.displacement) < 1e-11
    assert distance(mine.force, theirs.force) < 1e-10
    if poisson is None:
        assert mine.energy == pytest.approx(theirs.energy, rel=1e-10)
    else:
        # The forces agree, but LAMMPS reports only half of the deviatoric energy that they derive from.
        volumetric, deviatoric = Pairs(case).energies(theirs.displacement)
        assert mine.energy == pytest.approx(volumetric + deviatoric, rel=1e-10)
        assert theirs.energy == pytest.approx(volumetric + deviatoric / 2, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("poisson", [None, 0.35])
def test_breaking_differs_only_in_that_lammps_lets_a_bond_pull_for_one_more_step(poisson, tmp_path):
    case = block(poisson, critical_stretch=0.03)
    x, v = spin(case)
    u, v = 0 * x, v + 0.09 * np.tanh(x / 0.05) * [1, 0, 0]
    mine, theirs, prompt, late = ours(case, u, v), lammps(case, u, v, tmp_path), Pairs(case), Pairs(case)
    assert distance(mine.displacement, prompt.verlet(u, v, STEPS)) < 1e-11
    assert distance(theirs.displacement, late.verlet(u, v, STEPS, late=True)) < 1e-11
    assert prompt.damage().max() > 0.3
