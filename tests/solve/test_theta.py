"""The θ scheme, against a dense solution of its two equations on a plain sum, and its known properties."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import root

import pdmpi
from support import brute
from support.cases import as_function, box, displaced, example, finished, history, nodes, noise


def relative(values, expected):
    return np.linalg.norm(values - expected) / np.linalg.norm(expected)


def theta_box(theta, counts=(8, 6), **changes):
    return box(counts, domain__quadrature="midpoint", time__scheme="theta", time__theta=theta, **changes)


@pytest.mark.parametrize("theta", [0, 0.5, 0.7, 1])
@pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")
def test_steps_solve_the_two_coupled_equations(theta):
    dt, density, load = 0.06, 2.5, [{"body_force": ["0.01 * sin(3 * t)", 0.002]}]
    grip = [{"region": "x < 0.05", "velocity": {"y": 0.01}}]
    case = theta_box(
        theta, material__density=density, load=load, constraint=grip, time__step=dt, time__end=0.3
    )
    reference, u, v = brute.Cohesive(case), noise(case, 5e-4), noise(case, 2e-3, seed=1)
    v[:, 0, 1] = 0.01
    simulation = finished(displaced(case.replace({"initial.velocity": as_function(case, v)}), u))

    def acceleration(u, t):
        a = (reference.force(u) + [0.01 * np.sin(3 * t), 0.002]) / density
        a[:, 0, 1] = 0
        return a

    def equations(unknowns, u, v, t):
        u_new, v_new = unknowns.reshape(2, *u.shape)
        mean_v = (1 - theta) * v + theta * v_new
        mean_a = (1 - theta) * acceleration(u, t) + theta * acceleration(u_new, t + dt)
        return np.ravel([u_new - u - dt * mean_v, v_new - v - dt * mean_a])

    assert reference.damage(u).max() > 0.2
    for step in range(5):
        solution = root(equations, np.ravel([u, v]), (u, v, step * dt), tol=1e-13)
        assert abs(solution.fun).max() < 1e-13
        u, v = solution.x.reshape(2, *u.shape)
    assert relative(simulation.field("displacement"), u) < 1e-6
    assert relative(simulation.field("velocity"), v) < 1e-6


@pytest.mark.parametrize(
    ("scheme", "theta", "order"),
    [("theta", 0.5, 2), ("theta", 1, 1), ("theta", 0, 1), ("verlet", None, 2), ("symplectic-euler", None, 1)],
)
@pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")
def test_the_order_in_time(scheme, theta, order):
    """At this strain the force is linear, so the exact solution is a matrix exponential."""
    case = theta_box(0.5, time__end=0.2).replace({"time.scheme": scheme, "time.theta": theta})
    u = 1e-9 * np.sin(7 * nodes(case))
    force, size = brute.Cohesive(case).force, u.size
    matrix = np.array([force(1e-12 * unit.reshape(u.shape)).ravel() / 1e-12 for unit in np.eye(size)]).T
    system = np.block([[np.zeros((size, size)), np.eye(size)], [matrix, np.zeros((size, size))]])
    exact = (expm(0.2 * system)[:size, :size] @ u.ravel()).reshape(u.shape)
    runs = (finished(displaced(case.replace({"time.step": 0.2 / steps}), u)) for steps in (64, 128))
    coarse, fine = (relative(run.field("displacement"), exact) for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def long_steps(theta, size):
    case = box((24, 16), time__scheme="theta", time__theta=theta, material__fracture_energy=1e8 * size**2)
    step = 20 * pdmpi.Simulation(case).forces.explicit_limit
    case = case.replace({"time.step": step, "time.end": 100 * step})
    rows = history(displaced(case, size * np.sin(3 * nodes(case))))
    return rows["kinetic"] + rows["potential"]


@pytest.mark.parametrize("size", [1e-9, 1])
def test_crank_nicolson_keeps_the_energy_in_long_steps_at_any_scale(size):
    energy = long_steps(0.5, size)
    assert len(energy) == 101 and abs(energy / energy[0] - 1).max() < 1e-6


def test_backward_euler_only_loses_energy():
    energy = long_steps(1, 1e-9)
    floor = 1e-8**2 * energy[0]  # the drift that the solver's tolerance leaves to a free body
    falling = energy[energy > floor]
    assert len(falling) > 10 and np.all(np.diff(falling) < 0) and energy[len(falling) :].max() <= floor


def test_damping_is_booked():
    case = box(time__scheme="theta", time__step=0.1, material__damping=0.8, material__fracture_energy=1)
    rows = history(displaced(case, 1e-6 * np.sin(3 * nodes(case))))
    total = rows["kinetic"] + rows["potential"] + rows["dissipated"]
    assert rows["dissipated"][-1] > 0.3 * total[0] and abs(total / total[0] - 1).max() < 1e-6


def test_damping_leaves_held_nodes_alone():
    case = box(
        constraint=[{"velocity": [1e-3, 0]}], material__damping=2, time__scheme="theta", time__step=0.25
    )
    rows = history(pdmpi.Simulation(case))
    assert not rows["dissipated"].any() and rows["momentum_x"] == pytest.approx(0.6e-3)


@pytest.mark.slow
def test_crank_nicolson_branches_like_verlet():
    coarse = ("domain.spacing=6.25e-4", "domain.horizon=1.875e-3")
    runs = [example("crack-branching", *coarse, *scheme) for scheme in ((), ("time.scheme=theta",))]
    verlet, implicit = (finished(pdmpi.Simulation(case)) for case in runs)
    x, y = np.moveaxis(nodes(runs[0]), -1, 0)
    cracks = [run.field("damage") > 0.3 for run in (verlet, implicit)]
    forks = [x[crack & (abs(y - 0.02) > 2e-3) & (x > 0.052)].min() for crack in cracks]
    assert forks[1] == pytest.approx(forks[0], abs=2 * 1.875e-3)
    assert x[cracks[1]].max() == pytest.approx(x[cracks[0]].max(), abs=2 * 1.875e-3)
    assert implicit.measure()["fracture"] == pytest.approx(verlet.measure()["fracture"], rel=0.1)


@pytest.mark.slow
def test_the_cantilever_example_swings_as_beam_theory_says():
    rows = history(pdmpi.Simulation(example("crank-nicolson", "time.end=1e-3", "domain.spacing=2.5e-4")))
    sag, lowest = 1.5 * 7850 * 9.81 * 0.1**4 / (200e9 * 0.01**2), rows["probe_tip_uy"].argmin()
    period = 2 * np.pi / 1.875**2 * 0.1**2 / 0.01 * (12 * 7850 / 200e9) ** 0.5
    assert rows["probe_tip_uy"][lowest] == pytest.approx(-2 * sag, rel=0.05)
    assert rows["time"][lowest] == pytest.approx(period / 2, abs=4e-5)


def test_a_zones_density_resists_a_body_force():
    """A zone over everything: u = b t² / 2ρ, which Crank–Nicolson gives exactly."""
    zone, load = {"region": "x > -1", "density": 4}, {"body_force": [1e-5, 0]}
    simulation = finished(pdmpi.Simulation(theta_box(0.5, zone=[zone], load=[load], time__step=0.25)))
    assert relative(simulation.field("displacement")[..., 0], np.full((6, 8), 1e-5 / 8)) < 1e-6
