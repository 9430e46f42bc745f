"""Small versions of scripts/analysis.py. Expected values are the paper's theorems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, eigsh

import analysis
import pdmpi
from pdmpi.studies import error_bound, growth_factors
from support import brute
from support.cases import box, displaced, nodes, noise

pytestmark = pytest.mark.filterwarnings("ignore:.*amplifies waves")


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0.25, 0.5, 0.75, 1])
def test_the_order_in_space_is_the_holder_exponent(gamma, tmp_path):
    table = analysis.rough_data(tmp_path, gamma, levels=5, horizon=0.25).table
    assert table["horizon"][-1] / table["spacing"][-1] == 32
    assert (table["order_u"][-1], table["order_v"][-1]) == pytest.approx((gamma, gamma), abs=0.1)


@pytest.mark.slow
def test_so_it_is_in_three_dimensions(tmp_path):
    found = analysis.rough_data(tmp_path, 0.5, levels=3, horizon=0.25, dimension=3)
    assert found.table["order_u"][-1] == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "order"), [("symplectic-euler", 1), ("theta-0.5", 2)])
def test_a_study_finds_the_order_in_time_while_bonds_soften(scheme, order, tmp_path):
    found = analysis.time_order(tmp_path, scheme, levels=3)
    assert found.runs[0][-1]["damage"].max() > 0.3
    assert found.table["order_u"][-1] == pytest.approx(order, abs=0.1)


@pytest.mark.slow
def test_the_error_of_a_manufactured_solution_is_that_of_holding_it_cell_by_cell(tmp_path):
    """That is h ‖∇u‖ / √12, and three times as much in v. The paper's bound, 10⁷⁹, tests nothing."""
    table = analysis.manufactured(tmp_path, levels=2)[0].table
    gradient = 0.01 * np.pi * (3 / 8) ** 0.5
    assert table["error"] == pytest.approx(4 * table["spacing"] * gradient / 12**0.5, rel=0.01)


@pytest.mark.slow
def test_the_energy_inequality_holds_through_fracture(tmp_path):
    bound = analysis.forced_fracture(tmp_path)
    energy = bound.energy
    assert np.all(energy["energy"] <= energy["lattice_bound"]) and np.all(
        energy["lattice_bound"] <= energy["bound"]
    )
    assert np.max(energy["energy"][1:] / energy["lattice_bound"][1:]) > 0.9  # so the check has teeth
    assert bound.stability["unstable_nodes"][0] == 0 < bound.stability["unstable_nodes"][-1]
    assert {"energy.csv", "energy-bound.png", "growth-factors.png"} <= {
        path.name for path in tmp_path.rglob("*")
    }


@pytest.fixture(scope="module")
def square():
    """The sharp constant is the stiffness of the highest mode at rest, here of a plain sum."""
    case = analysis.unit_body(0.125, 4, domain__quadrature="midpoint")
    force, size = brute.Cohesive(case).force, nodes(case).size
    stiffness = LinearOperator((size, size), lambda u: -1e12 * force(1e-12 * u).ravel())
    (sharp,) = eigsh(stiffness, 1, v0=noise(case, 1).ravel(), tol=1e-6, return_eigenvectors=False)
    assert sharp < 6 * error_bound(case).estimate.c_bar / 0.125**2  # the paper's
    return pdmpi.Simulation(case).forces.bonds, sharp


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 2**32), st.floats(-9, 1), st.floats(-9, 1))
def test_the_force_is_lipschitz(square, seed, log_size, log_gap):
    bonds, constant = square
    body = bonds.body
    u, w, of_u, of_w = (body.layout.zeros(2) for _ in range(4))
    u[:], w[:] = np.random.default_rng(seed).standard_normal((2, *u.shape)) * body.solid
    u *= 10**log_size
    w[:] = u + 10**log_gap * w
    bonds.passes.run(u, None, of_u)
    bonds.passes.run(w, None, of_w)
    assert np.linalg.norm(of_u - of_w) <= constant * np.linalg.norm(u - w)
    # While bonds are linear, noise meets the mean mode, which is over half as stiff as the highest.
    assert max(log_size, log_gap) > -5 or np.linalg.norm(of_u - of_w) > constant / 2 * np.linalg.norm(u - w)


def test_the_lipschitz_constant_goes_as_the_inverse_square_of_the_horizon(tmp_path):
    table = analysis.lipschitz_constants(tmp_path, [0.2, 0.1, 0.05])
    assert np.diff(np.log2(table["measured"])) == pytest.approx([2, 2], abs=0.02)
    assert np.all(table["measured"] < table["bound"])


def test_the_stability_field_is_the_largest_eigenvalue_of_the_diagonal_block():
    case = box((8, 7), domain__quadrature="midpoint", material__density=2.5)
    u, force = noise(case, 5e-4), brute.Cohesive(case).force
    blocks = np.zeros((*u.shape, 2))
    for place in np.ndindex(u.shape):
        nudge = np.zeros(u.shape)
        nudge[place] = 1e-9
        blocks[place] = (force(u + nudge) - force(u - nudge))[place[:2]] / (2e-9 * 2.5)
    expected = np.linalg.eigvalsh(blocks)[..., -1]
    assert displaced(case, u).field("stability") == pytest.approx(expected, abs=1e-6 * abs(expected).max())


def test_it_is_negative_at_small_strain_and_positive_where_bonds_soften():
    case = box()
    assert displaced(case, 1e-6 * nodes(case)).field("stability").max() < 0
    swollen = displaced(case, 0.012 * nodes(case))
    assert swollen.field("damage").min() > 0.5 and swollen.field("stability").min() > 0


@pytest.mark.parametrize("eigenvalue", [-30.0, -0.5, 0.5, 30.0, 400.0])
def test_the_growth_factors_are_those_of_iterating_the_two_by_two_system(eigenvalue):
    step, turns = 0.1, 400
    rate = step * np.array([[0, 1], [eigenvalue, 0]])
    steppers = np.eye(2) + rate, np.linalg.inv(np.eye(2) - rate)
    for matrix, factor in zip(steppers, growth_factors(eigenvalue, step), strict=True):
        # In these coordinates an oscillation's amplitude is the plain norm.
        states = (
            np.linalg.matrix_power(matrix, n) @ [1, 0.3] * [abs(eigenvalue) ** 0.5, 1]
            for n in (turns, turns + 1)
        )
        before, after = (np.hypot(*state) for state in states)
        assert after / before == pytest.approx(factor, rel=1e-9)


@pytest.mark.slow
def test_a_smooth_wave_tends_to_elastodynamics(tmp_path):
    table = analysis.smooth_wave(tmp_path, levels=3).table
    assert np.all(table["order"][1:] > 0.9) and np.all(table["order_of_means"][1:] > 1.5)


@pytest.mark.slow
def test_a_running_crack_tends_to_griffiths(tmp_path):
    table = analysis.running_crack(tmp_path, [0.1, 0.05, 0.025], ratio=5)
    misses = abs(table["energy_per_length_over_Gc"] - 1)
    assert np.all(np.diff(misses) < 0) and misses[-1] < 0.03
    assert table["softened_width"][:-1] / table["softened_width"][1:] == pytest.approx([2, 2], rel=0.1)
