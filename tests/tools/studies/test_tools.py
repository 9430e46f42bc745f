"""pdmpi converge and pdmpi bound, and the measures under them, against closed forms."""

import re
import warnings

import numpy as np
import pytest

import pdmpi
from analysis import unit_body
from pdmpi.output.storage import tables
from pdmpi.physics.loads.manufactured import manufactured_force
from pdmpi.specimen.body import Plan
from pdmpi.studies import converge, error_bound, holder_norm
from support.cases import box, saved
from support.launch import cli, cli_here
from support.near import near

# A body of next to no stiffness keeps this field, whose distance from its cell centres' values is known.
RAMP = {"initial__velocity": ["x", 0], "material__youngs_modulus": 1e-30, "time__step": 0.25}


@pytest.mark.slow
def test_errors_between_levels_on_several_ranks(tmp_path):
    case_file, folder = saved(box((10, 8), spacing=0.1, **RAMP), tmp_path), tmp_path / "study"
    log = cli("converge", case_file, "--refine", "space", "--levels", 4, "-o", folder, ranks=2).stdout
    assert log.index("Cost:") < log.index("Running level 0") and log.count("levels are asymptotic") == 1
    table = tables.read_csv(folder / "convergence.csv", ["spacing", "step", "order_u", "order_v"])
    # A child cell's centre is half its own width from its parent's.
    expected = table["spacing"] / 2 * 0.8**0.5
    assert table["spacing"] == near([0.05, 0.025, 0.0125])
    assert (table["error_u"], table["error_v"], table["error"]) == (
        near(expected),
        near(expected),
        near(2 * expected),
    )
    assert table["order"][1:] == near([1, 1]) and (folder / "plots/convergence.png").exists()
    assert float(re.search(r"Richardson .* remains: (\S+)", log)[1]) == near(2 * expected[-1], rel=1e-2)
    assert "--overwrite" in cli_here("converge", case_file, "-o", folder, status=2).stderr


def test_errors_against_an_exact_solution_and_too_few_levels_to_trust(tmp_path):
    found = converge(
        box((10, 8), spacing=0.1, **RAMP, exact={"displacement": ["x * t", 0]}), tmp_path, levels=2
    )
    assert found.table["error_v"] == near(np.array([0.1, 0.05]) * (0.8 / 12) ** 0.5)
    assert not found.asymptotic and "not yet asymptotic" in str(found)


@pytest.mark.parametrize("size", [(1, 1), (1, 1, 1)])
def test_the_manufactured_force_comes_from_the_continuous_operator(size):
    """For u = (x²/2, 0), F = (λ + 2μ, 0) = (3, 0). The lattice's midpoint weights would miss that."""
    exact = {"displacement": ["1e-9 * x^2 / 2 * cos(2 * t)", 0, 0][: len(size)], "manufactured": True}
    case, point = (
        unit_body(0.25, 2, size, exact=exact, domain__quadrature="midpoint"),
        np.full((len(size), 1), 0.4),
    )
    expected = 1e-9 * np.cos(0.1) * (-4 * 0.4**2 / 2 - 3)
    assert manufactured_force(Plan(case, 1), point)(0.05) == near([expected, 0, 0][: len(size)], abs=1e-15)


@pytest.mark.parametrize("gamma", [0.25, 0.5, 0.75, 1])
def test_the_holder_exponent_of_known_fields(gamma, tmp_path):
    field = "3 * x" if gamma == 1 else f"weierstrass(x, {gamma})"
    case = box(
        (1024, 8), spacing=1 / 1024, initial__displacement=[field, 0], time__end=1e-4, output__snapshots=1
    )
    start = pdmpi.run(case, tmp_path)[0]
    with warnings.catch_warnings(action="error"):
        found = holder_norm(start)
    assert found.exponent == pytest.approx(gamma, abs=0.05)
    if gamma == 1:
        assert (found.seminorm, found.norm) == near((3, 6), rel=1e-3)


def test_the_holder_exponent_of_a_wave_is_said_to_be_unsure(tmp_path):
    rough = {"initial__displacement": ["1e-6 * weierstrass(x, 0.5)", 0], "domain__periodic": "y"}
    results = pdmpi.run(
        box((1024, 2), spacing=1 / 1024, **rough, time__end=0.1, output__snapshots=1), tmp_path
    )
    with pytest.warns(pdmpi.CaseWarning, match="is unsure: from one scale to the next"):
        holder_norm(results[-1])


@pytest.mark.slow
def test_the_papers_closing_example_and_a_bound_too_large_for_a_float():
    log = cli_here("bound", "--cbar", 1.19, "--horizon", 0.1, "--time", 1.5 / 718).stdout
    assert re.search(r"time factor +0\.00930,", log) and re.search(r"space factor +7\.89,", log)
    log = cli_here("bound", "--cbar", 1.19, "--horizon", 0.001, "--time", 1).stdout
    assert "10^(3.1e+06)" in log and "inf" not in log  # (1 + 6 × 1.19e6) / ln 10


def test_the_constants_and_the_units_of_a_case():
    """With linear influence in 2D: M = 1/12, so a = 24 μ and f∞ = 3π G_c; J̄₁ = 1."""
    plain = error_bound(unit_body(0.125, 4))
    assert (plain.c2, plain.estimate.c_bar, plain.step_condition) == near((48, 48, 0.125**2 / 48))
    assert plain.c1 == near((2 * 24 * 3 * np.pi * 1e-3 / np.e) ** 0.5)
    assert plain.estimate.log_bound(plain.longest_time) == near(np.log10(0.01))
    length, speed = 0.02, 3000.0
    steel = {"material__density": 8000, "material__youngs_modulus": 2.5 * 8000 * speed**2}
    scaled = error_bound(
        unit_body(0.125 * length, 4, (length, length), time__end=0.1 * length / speed, **steel)
    )
    assert scaled.log10_bound == near(plain.log10_bound)
    assert scaled.longest_time == near(plain.longest_time * length / speed)


@pytest.mark.slow
def test_a_run_gives_its_own_constants_on_any_ranks(tmp_path):
    """In a free fall of acceleration 2 + 6t, ‖u_tt‖ peaks at 2.6 and ‖u_ttt‖ is 6."""
    results = pdmpi.run(
        unit_body(0.25, 3, load=[{"body_force": ["2 + 6 * t", 0]}], material__fracture_energy=1),
        tmp_path / "run",
    )
    assert error_bound(run=results).estimate.c_t == near((2.6 + 6) / 2)
    log = cli("bound", results.folder, "-o", tmp_path / "bound", ranks=2).stdout
    assert re.search(r"C_t +4\.3\n", log) and "the inequality holds" in log


@pytest.mark.parametrize("model", ["pmb", "lps"])
def test_the_bound_is_for_the_cohesive_model_only(model):
    with pytest.raises(pdmpi.CaseError, match="cohesive model only"):
        error_bound(box(material__model=model, material__poisson_ratio=0.25))
