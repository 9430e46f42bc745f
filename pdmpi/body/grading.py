"""Whatever makes one node's bonds differ from another's: zones, the taper, and surface corrections."""

import numpy as np

from ..kernels import Medium, Operators, Zoning
from ..kernels.sweep import Sweep
from ..model.surface import surface_exponent
from ..parallel import Halo
from .nodes import Nodes, holds
from .zones import bond_tables


def find_zones(nodes: Nodes) -> tuple[Zoning, np.ndarray]:
    """The zoning, and how many owned nodes each zone's region holds. A collar continues the nearest node."""
    layout, lattice, case = nodes.layout, nodes.lattice, nodes.plan.case
    regions = [case.formula(zone.region, f"zone[{number}].region") for number, zone in enumerate(case.zone)]
    zones, counts = layout.zeros(1, np.uint8), np.zeros(len(regions), np.int64)
    for box in lattice.chunks(layout.stored):
        indices = box.indices()
        points = lattice.points(lattice.nearest(indices))
        counted = layout.owned.holds(indices) & nodes.material(box).ravel()
        for number, region in enumerate(regions):
            inside = holds(region, points)
            layout.view(zones, box)[0][inside.reshape(box.shape)] = number + 1
            counts[number] += np.count_nonzero(inside & counted)
    return Zoning(zones, *bond_tables(nodes.plan.materials)), counts


def taper(nodes: Nodes) -> np.ndarray:
    """ω, rising smoothly from 0 at each face of the box to 1 a horizon in."""
    layout, lattice = nodes.layout, nodes.lattice
    omega, per_node = layout.zeros(1), lattice.spacing / nodes.plan.law.stencil.horizon
    for box in lattice.chunks(layout.stored):
        below = box.indices() + 0.5
        distances = np.minimum(np.array([below, np.array(lattice.counts)[:, None] - below]) * per_node, 1)
        factors = distances * distances * (3 - 2 * distances)
        layout.view(omega, box)[0] = factors.prod(axis=0).prod(axis=0).reshape(box.shape)
    return omega


def surface_correction(medium: Medium, halo: Halo) -> np.ndarray:
    """Collective. ω that makes up for the stiffness that a surface's missing bonds would have given."""
    stencil = medium.law.stencil
    sums = Operators(medium).moment(medium.closable, 1)
    omega = _inverse(medium, halo, sums, stencil.weights @ stencil.lengths)
    omega *= stencil.weights @ stencil.lengths
    return np.power(omega, surface_exponent(stencil), out=omega)


def normalise_families(medium: Medium, halo: Halo) -> np.ndarray:
    """Collective. Prepares a medium for a state-based law, and gives the factor on its dilatation's sum."""
    stencil, operators = medium.law.stencil, Operators(medium)
    bulk = stencil.weights @ stencil.lengths**2
    medium.inverse_moment = _inverse(medium, halo, operators.moment(medium.closable, 2), bulk)
    medium.dilatation = medium.layout.zeros(2)
    # Dividing by the scaled moment once keeps the energy proportional to a zone's stiffness.
    factor = _inverse(medium, halo, operators.moment(medium.closable, 2, scaled=True), bulk)
    factor *= medium.inverse_moment
    return factor


def _inverse(medium: Medium, halo: Halo, sums: Sweep, bulk: float) -> np.ndarray:
    """Collective. A field of 1 / sum; of 1 / bulk in a collar, and where a node has no bonds."""
    layout = medium.layout
    field = layout.zeros(1)
    layout.view(field, layout.stored)[:] = 1 / bulk
    for box in layout.lattice.chunks(layout.owned):
        values = sums(box)
        np.divide(1, values, out=layout.view(field, box), where=values > 0)
    halo.exchange(field)
    return field
