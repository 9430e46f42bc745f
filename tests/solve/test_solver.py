"""What surrounds a solve: the tangent, retries, options, and a missing PETSc."""

import numpy as np
import pytest

import pdmpi
from support.busy import BUSY
from support.cases import box, displaced, finished, noise, saved
from support.launch import cli, script

STRUCK = {"initial__velocity": ["0.03 * (x - 0.5)", 0], "time__scheme": "theta", "time__step": 0.25}


@pytest.mark.parametrize("name", [name for name, case in BUSY.items() if not case.contact])
def test_the_tangent_is_the_symmetric_derivative_of_the_force(name):
    case = BUSY[name].replace({"constraint": None})
    simulation = displaced(case, noise(case, 4e-4))
    body, bonds, u = simulation.body, simulation.forces.bonds, simulation.state.displacement
    assert simulation.field("damage").max() > 0.1

    def field(values=0):
        made = body.layout.zeros(case.dimension)
        body.layout.view(made)[:] = np.moveaxis(values + noise(case, 0), -1, 0)
        return made * body.solid

    def force(step):
        moved = field()
        moved += u + step * a
        bonds.passes.run(moved, None, out := field())
        return out

    u = 1.01 * u  # a bond with a history has a kink where it stands
    a, b, of_a, of_b = field(noise(case, 1, seed=1)), field(noise(case, 1, seed=2)), field(), field()
    bonds.passes.run(u, a, of_a)
    assert abs((force(1e-10) - force(-1e-10)) / 2e-10 - of_a).max() < 1e-6 * abs(of_a).max()
    # While a bond softens, its secant in the dilatation follows its own strain alone, which is not symmetric.
    u *= 0.98 if body.law.has_history and body.law.state_based else 1
    bonds.passes.run(u, a, of_a)
    bonds.passes.run(u, b, of_b)
    assert np.vdot(b, of_a) == pytest.approx(np.vdot(a, of_b), rel=1e-10)


def test_a_failed_step_is_taken_again_in_halves_and_snapshots_keep_their_times(tmp_path):
    case = box(**STRUCK, output__snapshots=4, solver__max_iterations=3)
    results = pdmpi.run(case, tmp_path)
    assert results.times == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=1e-14)
    rows = results.history
    assert rows["retries"][-1] > 0 and rows["krylov_iterations"][-1] > rows["newton_iterations"][-1] > 4
    assert rows["kinetic"] + rows["potential"] == pytest.approx(rows["kinetic"][0], rel=0.1)


def test_a_failed_attempt_leaves_no_trace(monkeypatch):
    """Not even a broken bond. The reference takes the halves from the start."""
    from pdmpi.solve.newton.newton import Newton
    from pdmpi.solve.schemes.scheme import Unconverged

    case = box(**STRUCK, material__irreversible=True, material__break_factor=1.5, solver__tolerance=1e-11)
    reference, solve = finished(pdmpi.Simulation(case.replace({"time.step": 0.125}))), Newton.solve

    def failing_in_long_steps(self, *arguments):
        solve(self, *arguments)
        if self._balance.inertia < 100:
            raise Unconverged("as a test")

    monkeypatch.setattr(Newton, "solve", failing_in_long_steps)
    retried = finished(pdmpi.Simulation(case))
    assert retried.measure()["retries"] >= 4 and reference.field("damage").max() > 0.3
    assert np.array_equal(retried.field("damage"), reference.field("damage"))
    assert retried.field("velocity") == pytest.approx(reference.field("velocity"), abs=1e-9)


@pytest.mark.slow
def test_a_step_that_never_converges_ends_the_run(tmp_path):
    case = box(**STRUCK, solver__max_iterations=1, solver__max_halvings=1)
    errors = cli("run", saved(case, tmp_path), "-o", tmp_path / "out", ranks=2, status=1).stderr
    assert errors.count("did not converge from t = 0 to 0.125") == 1 and "DIVERGED_MAX_IT" in errors
    assert pdmpi.Results(tmp_path / "out").times == [0]


@pytest.mark.slow
def test_options_come_from_three_places_and_unused_ones_are_reported(tmp_path):
    case = box(**STRUCK, time__end=0.25, solver__options={"ksp_type": "minres", "ksp_tpye": "cg"})
    options = ("--", "-snes_view", "-ksp_rtol", "1e-5", "-snes_nonsense", "3")
    settings = {"PETSC_OPTIONS": "-snes_converged_reason -stray"}
    done = cli("run", saved(case, tmp_path), "-o", tmp_path / "out", *options, ranks=2, env=settings)
    assert "type: minres" in done.stdout and "Nonlinear solve converged" in done.stdout
    (warning,) = (line for line in done.stderr.splitlines() if "never used" in line)
    assert all(name in warning for name in ("-ksp_tpye", "-snes_nonsense", "-stray"))
    assert not any(name in warning for name in ("-ksp_type", "-ksp_rtol", "-snes_converged_reason"))


def test_an_option_that_cannot_work_is_bad_input():
    with pytest.raises(pdmpi.CaseError, match="solver.options: PETSc says.*nonesuch"):
        pdmpi.Simulation(box(**STRUCK, solver__options={"ksp_type": "nonesuch"}))


def test_only_implicit_runs_need_petsc():
    text = """
import sys; sys.modules["petsc4py"] = None
import pdmpi
from support.cases import box
pdmpi.Simulation(box(time__scheme="theta", time__theta=0)).step()
print("explicit steps work")
pdmpi.Simulation(box(time__scheme="theta"))
"""
    done = script(text, status=1)
    assert "explicit steps work" in done.stdout and "amplifies" in done.stderr
    assert "need petsc4py" in done.stderr and "scripts/install.sh" in done.stderr


def test_check_fails_a_static_case_without_petsc(tmp_path):
    text = 'import sys; sys.modules["petsc4py"] = None; from pdmpi.tools.cli import main; main()'
    done = script(text, "check", saved(box(time__scheme="static"), tmp_path), status=None)
    assert done.returncode and "petsc4py" in done.stderr and "Traceback" not in done.stderr
