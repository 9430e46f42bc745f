"""Implicit and static runs on 1, 2 and 3 ranks agree to the solver's tolerance."""

import pytest

import pdmpi
from support.busy import BUSY
from support.cases import finished
from support.specimens import concrete, notched_beam

pytestmark = pytest.mark.mpi(min_size=3)
TOUGH = {"material.fracture_energy": 1e-2, "constraint.0.until": None}
CASES = {
    "quenched": BUSY["quenched"].replace(
        {
            "time": {"scheme": "static", "end": 1, "step": 0.5},
            "domain.absorbing": None,
            "zone.0.can_fail": False,
        }
        | {"material.thermal_expansion": 1e-6, "tables.pulse": [[0, 0], [1, 1e-5]]}
    ),
    "cell": BUSY["cell"].replace(
        {"time": {"scheme": "static", "end": 0.01, "step": 0.005}, "contact": None, "initial": None}
    ),
    "softening": BUSY["plain"].replace({"time.scheme": "theta", "time.theta": 0.7, "time.end": 0.5}),
    "long steps": BUSY["solid"].replace(
        TOUGH | {"time.scheme": "theta", "time.step": 0.5, "solver.preconditioner": "multigrid"}
    ),
    "static": BUSY["lps"].replace(
        TOUGH | {"time.scheme": "static", "time.step": 0.5, "zone.0.interface_fracture_energy": None}
    ),
    "followed": notched_beam(12, 3, concrete(40), 0).replace(
        {
            "controls": {"push": 0},
            "constraint.1.displacement": {"y": "-push"},
            "gauge": [{"name": "mouth", "points": [[26, 0], [30, 0]]}],
            "follow": {"control": "push", "gauge": "mouth", "target": "0.02 * t"},
            "time.step": 0.1,
            "solver.tolerance": 1e-10,
        }
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_one_two_and_three_ranks(name, comm):
    def displacement(ranks):
        simulation = finished(pdmpi.Simulation(CASES[name], ranks))
        field = simulation.field("displacement")
        simulation.close()
        return field

    on_three, on_fewer = displacement(comm), displacement(comm.Split(comm.rank > 0))
    assert on_fewer == pytest.approx(on_three, abs=1e-6 * abs(on_three).max())
