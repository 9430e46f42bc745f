"""The manual's own material and module, from outside the package: on several ranks, and across a restart."""

from pathlib import Path

import numpy as np
import pytest

import pdmpi
from support.cases import box, displaced, finished, history, noise
from support.launch import script
from support.pages import blocks
from support.sameness import assert_same_run

PAGE = Path(__file__).parents[2] / "docs/extending.md"
FILES = {text.split()[1]: text for _, text in blocks(PAGE) if text.startswith(("# creeping.py", "# bed.py"))}
exec(FILES["creeping.py"], MATERIAL := {"__name__": __name__})
CREEPING = {
    "material__model": MATERIAL["Creeping"],
    "material__extra_modulus": 2,
    "material__relaxation_time": 0.5,
}
CELL = {"domain__periodic": "x,y", "domain__mean_strain": {"xx": "1e-3 * t", "yy": "1e-3 * t"}}

BOTH = """
import bed, creeping, pdmpi
from mpi4py import MPI
from support.cases import box
case = box(
    (20, 24), material__model=creeping.Creeping, material__extra_modulus=2, material__relaxation_time=0.5,
    bed={"stiffness": 30}, initial__velocity=["0.01 * sin(5 * y)", "-0.01 * x"], domain__symmetry="xmin",
    output__fields=["displacement", "pressure", "deepest"], output__snapshots=4,
    output__history=4, time__step=0.01,
)
pdmpi.run(case.replace({"time.end": 0.5, "output.snapshots": 2, "output.history": 2}), "parts")
if MPI.COMM_WORLD.rank == 0:
    pdmpi.run(case, "whole", MPI.COMM_SELF)
pdmpi.run(case, "parts", resume=True)
"""


def test_both_are_short():
    assert len(FILES) == 2 and all(text.count("\n") < 60 for text in FILES.values())


@pytest.mark.slow
def test_three_ranks_and_a_restart_give_the_bits_of_one_unbroken_rank(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    script(BOTH, ranks=3, cwd=tmp_path)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
    results = pdmpi.Results(tmp_path / "parts")
    books = sum(results.history[name] for name in ("kinetic", "potential", "dissipated"))
    assert results.summary["first_step"] == 50 and results[-1]["deepest"].max() > 1e-3
    assert results.history["dissipated"][-1] > 0.05 * books[0] and books == pytest.approx(books[0], rel=0.01)


@pytest.mark.parametrize("scheme", ["verlet", "theta", "static"])
def test_a_nodes_history_follows_its_equation_in_each_scheme(scheme):
    """A Maxwell element at a constant rate r has p = K r τ (1 − exp(−t/τ)); the springs add (λ + μ) r t."""
    case = box((16, 16), **CREEPING, **CELL, time__scheme=scheme, time__step=0.005)
    with pdmpi.Simulation(case) as simulation:
        rows = history(simulation)
    expected = 2 * 2e-3 * 0.5 * -np.expm1(-rows["time"] / 0.5) + 0.8 * 2e-3 * rows["time"]
    assert rows["mean_stress_xx"] == pytest.approx(expected, rel=0.01, abs=1e-12)
    assert rows["work"][-1] == pytest.approx(rows["potential"][-1] + rows["dissipated"][-1], rel=0.01)


def test_the_tangent_goes_through_the_node_pass():
    simulation = finished(displaced(case := box(**CREEPING, time__end=0.05), noise(case, 1e-4)))
    passes, layout, u = simulation.forces.bonds.passes, simulation.body.layout, simulation.state.displacement
    direction, product, here, there = (layout.zeros(2) for _ in range(4))
    layout.view(direction)[:] = np.moveaxis(noise(case, 1e-4, seed=1), -1, 0)
    passes.run(u, direction, product)
    passes.run(u, None, here)
    u += direction
    passes.run(u, None, there)
    assert abs(there - here - product).max() < 1e-10 * abs(product).max()  # the law is linear


def test_a_laws_own_keys_are_checked_and_are_its_alone():
    with pytest.raises(pdmpi.CaseError, match="material.relaxation_time: must be above 0"):
        box(**CREEPING | {"material__relaxation_time": -1})
    with pytest.raises(pdmpi.CaseError, match="material.relaxation_time: unknown key"):
        box(material__relaxation_time=1)


def test_a_force_across_a_missing_bond_is_refused():
    class Leaky(MATERIAL["Creeping"]):
        def force(self, bond, strain):
            return [(strain + sum(bond.pressure)) * xi for xi in bond.xi]

    with pytest.raises(pdmpi.CaseError, match="its force is not zero for a missing bond"):
        pdmpi.Simulation(box(**CREEPING | {"material__model": Leaky}))
