"""Weights on the bonds near a surface: the taper, the surface correction, and a family's own moment."""

import numpy as np

from pdmpi.compute import Medium, Operators
from pdmpi.compute.llvm.kernels.sweep import Sweep
from pdmpi.core.parallel import Halo
from pdmpi.materials import Stencil
from pdmpi.materials.calibration.surface import surface_exponent

from .nodes import Nodes


def taper(nodes: Nodes) -> np.ndarray:
    """ω, rising smoothly from 0 at each face of the box to 1 a horizon in."""
    layout, lattice = nodes.layout, nodes.lattice
    omega, (lower, upper) = layout.zeros(1), np.array([lattice.whole.lower, lattice.whole.upper])[..., None]
    for box in lattice.chunks(layout.stored):
        layers = np.array([box.indices() - lower, upper - 1 - box.indices()])
        factors = taper_factor(nodes.plan.law.stencil, layers)
        layout.view(omega, box)[0] = factors.prod(axis=0).prod(axis=0).reshape(box.shape)
    return omega


def taper_factor(stencil: Stencil, layers: np.ndarray) -> np.ndarray:
    """Of one face, for the nodes so many layers in from the first."""
    distances = np.minimum((layers + 0.5) * (stencil.spacing / stencil.horizon), 1)
    return distances * distances * (3 - 2 * distances)


def surface_correction(medium: Medium, halo: Halo) -> np.ndarray:
    """Collective. ω that makes up for the stiffness that a surface's missing bonds would have given."""
    stencil = medium.law.stencil
    sums = Operators(medium).moment(medium.bearing, 1)
    omega = _inverse(medium, halo, sums, stencil.weights @ stencil.lengths)
    omega *= stencil.weights @ stencil.lengths
    return np.power(omega, surface_exponent(medium.law), out=omega, where=omega > 0)


def normalise_families(medium: Medium, halo: Halo) -> None:
    """Collective. Prepares a medium for a state-based law."""
    stencil, operators = medium.law.stencil, Operators(medium)
    bulk = stencil.weights @ stencil.lengths**2
    medium.inverse_moment = _inverse(medium, halo, operators.moment(medium.bearing, 2), bulk)
    if not medium.law.normalised:
        medium.layout.view(medium.inverse_moment, medium.layout.stored)[:] = 1 / bulk
    medium.dilatation = medium.layout.zeros(2)
    medium.released = medium.layout.zeros(2) if medium.law.shares_energy else None
    # Dividing by the scaled moment once keeps the energy proportional to a zone's stiffness.
    factor = _inverse(medium, halo, operators.moment(medium.bearing, 2, scaled=True), bulk)
    medium.dilatation_factor = np.multiply(factor, medium.inverse_moment, out=factor)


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
