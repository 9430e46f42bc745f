"""Implicit and static runs on 1, 2 and 3 ranks agree to the solver's tolerance."""

import pytest

import pdmpi
from support.busy import BUSY
from support.cases import finished
from support.specimens import long_bar

pytestmark = pytest.mark.mpi(min_size=3)
TOUGH = {"material.fracture_energy": 1e-2, "constraint.0.until": None}
BAR = long_bar({"gauge": "slice", "target": "6e-3 * t"}, length=150)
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
    # Held across, since a softened crack may slip either way.
    "followed": BAR.replace(
        {"time.step": 0.2, "constraint": [*BAR.constraint, {"region": "y > 0", "displacement": {"y": 0}}]}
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
