"""The times and stresses to expect of a case with heat."""

from typing import Any

import numpy as np

from pdmpi.core.parallel import largest
from pdmpi.materials.calibration.properties import poisson_ratio
from pdmpi.specimen.body import Plan, State

from .thermal import Thermal

_TIMES = 9


def diffusion_times(plan: Plan) -> tuple[float, float]:
    """L² ρ c / κ of the base material: for the box's shortest side, and for a spacing."""
    material, lattice = plan.nominal.material, plan.lattice
    assert material.heat_capacity and material.conductivity
    of_a_cell = material.density * material.heat_capacity / material.conductivity * lattice.spacing**2
    return of_a_cell * min(lattice.counts) ** 2, of_a_cell


def thermal_stress(thermal: Thermal, state: State) -> tuple[float, float]:
    """Collective. The largest change of temperature that the case names, and E α ΔT for it.

    That is over 1 − ν unless the body is a thin plate, since a surface layer is held in two directions.
    """
    body, case, places = thermal.body, thermal.body.case, np.flatnonzero(thermal.body.solid[0])

    def own(values: Any) -> Any:
        return values[places] if np.ndim(values) else values

    met = [own(state.temperature[0])]
    for time in np.linspace(0, case.time.end, _TIMES):
        if not thermal.conduction:
            met.append(own(thermal.prescribed(time)))
        elif (named := thermal.conduction.temperatures(time)).size:
            met += [named.min(), named.max()]
    change = max(np.max(abs(temperature - own(thermal.reference)), initial=0) for temperature in met)
    per_degree = abs(own(thermal.expansion) * body.stiffness_at(places)).max(initial=0)
    (change, per_degree), moduli, plane = (
        largest(body.comm, [change, per_degree]),
        body.law.moduli,
        case.material.plane,
    )
    held = 1 - poisson_ratio(moduli, plane) * (plane != "stress")
    return float(change), float(moduli.youngs_modulus(plane) * per_degree * change / held)
