"""Verlet and symplectic Euler, against conservation laws and the schemes written out on a plain sum."""

import numpy as np
import pytest

import pdmpi
from support import brute
from support.cases import as_function, box, displaced, finished, history, noise
from support.near import near

NOTCH = [{"points": [[0, 0.6], [0.5, 0.6]]}]


@pytest.mark.parametrize("scheme", ["verlet", "symplectic-euler"])
def test_steps_follow_the_formulas(scheme):
    load = [{"body_force": ["0.01 * sin(3 * t)", 0.002]}]
    case = box(domain__quadrature="midpoint", material__density=2.5, load=load, time__scheme=scheme)
    reference, u, v = brute.Cohesive(case), noise(case, 3e-4), noise(case, 1e-3, seed=1)
    simulation = displaced(case.replace({"initial.velocity": as_function(case, v)}), u)

    def acceleration(u, t):
        return (reference.force(u) + [0.01 * np.sin(3 * t), 0.002]) / 2.5

    dt = simulation.time_step
    for step in range(simulation.steps):
        a = acceleration(u, step * dt)
        if scheme == "verlet":
            u = u + dt * v + dt**2 / 2 * a
            v = v + dt / 2 * (a + acceleration(u, (step + 1) * dt))
        else:
            v = v + dt * a
            u = u + dt * v
        simulation.step()
    assert simulation.finished and simulation.time == 1.0
    assert simulation.field("displacement") == pytest.approx(u, abs=1e-11 * abs(u).max())
    assert simulation.field("velocity") == pytest.approx(v, abs=1e-11 * abs(v).max())


@pytest.mark.parametrize("boundary", ["free", "taper", "clamped"])
def test_force_is_minus_the_gradient_of_the_energy(boundary):
    case = box(domain__boundary=boundary, crack=[{"points": [[0, 0.21], [0.5, 0.4]]}])
    u, nudge = noise(case, 1e-3), noise(case, 1e-8, seed=1)
    ahead, behind = (displaced(case, u + sign * nudge).measure()["potential"] for sign in (1, -1))
    work = np.vdot(displaced(case, u).field("force"), nudge) * 0.05**2
    assert (ahead - behind) / 2 == pytest.approx(-work, rel=1e-6, abs=0)


@pytest.mark.parametrize("boundary", ["free", "taper"])
def test_a_free_body_keeps_its_momentum_as_it_breaks(boundary):
    velocity = ["0.01 + 0.03 * sin(7 * x)", "0.05 * (y - 0.5)"]
    case = box((30, 24), domain__boundary=boundary, crack=NOTCH, initial__velocity=velocity)
    rows = history(pdmpi.Simulation(case))
    assert rows["fracture"][-1] > 0.1 * rows["potential"][-1]
    for axis in "xy":
        assert rows[f"momentum_{axis}"] == pytest.approx(rows[f"momentum_{axis}"][0], rel=1e-12, abs=0)


PULLS = {
    "traction": {"load": [{"side": "ymax", "traction": [0, 3e-3]}, {"side": "ymin", "traction": [0, -3e-3]}]},
    "rising traction": {"load": [{"side": s, "pressure": "-2e-3 * t"} for s in ("ymin", "ymax")]},
    "velocity": {"constraint": [{"region": "abs(y - 0.6) > 0.5", "velocity": {"y": "3e-3 * sign(y - 0.6)"}}]},
    "displacement": {
        "constraint": [{"region": "abs(y - 0.6) > 0.5", "displacement": {"y": "2e-3 * t**2 * (y - 0.6)"}}]
    },
}


@pytest.mark.parametrize("pull", PULLS)
def test_the_work_is_all_found_as_energy_through_fracture(pull):
    rows = history(pdmpi.Simulation(box((60, 48), spacing=0.025, crack=NOTCH, time__end=4, **PULLS[pull])))
    assert rows["fracture"][-1] > 1e-5  # G_c times a unit length of new crack
    balance = rows["kinetic"] + rows["potential"] - rows["work"]
    assert abs(balance - balance[0]).max() < 0.01 * rows["work"].max()


def test_the_step_limit_is_that_of_the_highest_mode():
    """Against the eigenvalues of the plain sum's stiffness. A small body falls a little short of the bulk."""
    case = box((14, 14), domain__quadrature="midpoint")
    reference = brute.Cohesive(case)
    columns = [
        reference.force(1e-12 * unit.reshape(14, 14, 2)).ravel() / 1e-12 for unit in np.eye(14 * 14 * 2)
    ]
    limit = 2 / np.sqrt(np.linalg.eigvalsh(-np.array(columns)).max())
    pdmpi.Simulation(case.replace({"time.step": 0.97 * limit}))
    with pytest.raises(pdmpi.CaseError, match="time.step.*stability limit"):
        pdmpi.Simulation(case.replace({"time.step": 1.001 * limit}))


def test_a_released_constraint_lets_go_at_its_speed():
    """A rigid body driven at 2 t until t = 0.5 has gone 0.25, and coasts at 1 for as long again."""
    case = box(constraint=[{"velocity": {"x": "2 * t"}, "until": 0.5}], time__step=0.025)
    rows = history(simulation := pdmpi.Simulation(case))
    assert simulation.field("displacement")[..., 0] == pytest.approx(0.75, rel=1e-12)
    assert rows["work"][-1] == pytest.approx(0.6 / 2, rel=1e-12)


def test_what_does_not_depend_on_time_is_evaluated_once():
    calls = []

    def push(x):
        calls.append(len(x))
        return 1e-4 * x

    case = box(
        load=[{"body_force": [push, 0]}], constraint=[{"region": "x < 0.1", "displacement": {"y": push}}]
    )
    simulation = pdmpi.Simulation(case)
    calls.clear()
    for _ in range(3):
        simulation.step()
    assert not calls
    assert simulation.measure()["momentum_x"] == pytest.approx(1e-4 * 0.5 * 0.6 * simulation.time, rel=1e-12)


def test_a_released_node_leaves_with_the_velocity_that_it_was_given():
    """Held still against a body force until t = 0.5, the body then falls: u = b (t − 0.5)² / 2ρ."""
    hold = {"displacement": [0, 0], "until": 0.5}
    case = box(constraint=[hold], load=[{"body_force": [0, 1e-4]}], time__step=0.025)
    assert finished(pdmpi.Simulation(case)).field("displacement")[..., 1] == near(1e-4 * 0.5**2 / 2, 1e-9)


@pytest.mark.parametrize("scheme", ["verlet", "theta"])
def test_damping_leaves_held_nodes_alone(scheme):
    case = box(constraint=[{"velocity": [1e-3, 0]}], material__damping=2, time__scheme=scheme)
    rows = history(pdmpi.Simulation(case))
    assert not rows["dissipated"].any() and rows["momentum_x"] == near(0.6e-3, 1e-12)


@pytest.mark.parametrize("counts", [(20, 12), (6, 5, 4)])
def test_a_grip_that_accelerates_the_body_feels_its_mass(counts):
    rates, mass = np.array([1e-4, 2e-4, 3e-4])[: len(counts)], 2.5 * np.prod(counts) * 0.05 ** len(counts)
    grip = {"name": "all", "velocity": [f"{rate} * t" for rate in rates]}
    row = finished(pdmpi.Simulation(box(counts, 2, constraint=[grip], material__density=2.5))).measure()
    assert [row[f"reaction_all_{axis}"] for axis in "xyz"[: len(counts)]] == near(mass * rates)
    assert row["work"] == near(mass * rates @ rates / 2)
