"""The life of a Simulation: `with`, closing, and steps past the end."""

import pytest

import pdmpi
from support.cases import box, finished
from support.launch import script
from support.near import near

SCHEMES = ["verlet", "theta"]


def coasting(scheme):
    return box((8, 8), initial__velocity=[2, 0], time__scheme=scheme, time__step=0.05, time__end=0.1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_steps_on_past_the_end_and_can_be_read_once_closed(scheme):
    with pdmpi.Simulation(coasting(scheme)) as simulation:
        finished(simulation).step()
    simulation.close()
    assert simulation.measure()["time"] == near(0.15)
    assert simulation.field("displacement")[..., 0] == near(0.3)


def test_a_step_without_its_solver_says_what_is_wrong():
    with pdmpi.Simulation(coasting("theta")) as simulation:
        simulation.step()
    with pytest.raises(pdmpi.RunError, match="is closed"):
        simulation.step()


def test_an_explicit_step_says_so_too_and_is_taken_as_it_always_was():
    simulation = pdmpi.Simulation(coasting("verlet"))
    simulation.close()
    with pytest.warns(pdmpi.CaseWarning, match="is closed"):
        simulation.step()
    assert simulation.steps_taken == 1


def test_a_rank_that_fails_alone_inside_a_with_ends_the_job():
    text = """
import pdmpi
from mpi4py import MPI
from support.cases import box
with pdmpi.Simulation(box(time__scheme="theta")) as simulation:
    1 / MPI.COMM_WORLD.rank
    simulation.step()
"""
    assert "rank 0 failed" in script(text, ranks=2, status=1, seconds=120).stderr
