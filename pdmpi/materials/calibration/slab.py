"""What two flat free faces do to the stiffness of the material between them."""

import numpy as np

from pdmpi.materials.family import Family
from pdmpi.materials.law import Law

_SMALL = 1e-10  # a strain at which the energy is quadratic


def slab_modulus(law: Law, layers: int, exponent: float = 0.0, bent: bool = False) -> float:
    """Over the bulk's, for a slab that is pulled or bent along y; its layers across x find their own places.

    Bonds are scaled as by the surface correction with this exponent.
    """
    stencil, d = law.stencil, law.stencil.dimension
    partners = np.arange(layers)[:, None] + stencil.offsets[0]
    present, partners = (partners >= 0) & (partners < layers), partners.clip(0, layers - 1)
    moments = stencil.weights * stencil.lengths
    omega = (moments.sum() / (present @ moments)) ** exponent
    scales = omega[:, None] * omega[partners] * present
    heights = (np.arange(layers) + 0.5) / layers - 0.5
    levers = heights[partners] * 12**0.5 if bent else 1.0  # the strain at a partner; its mean square is 1
    curvature = bent * 12**0.5 / (layers * stencil.spacing)

    family = Family(law, present=present, scales=scales)

    # The unknowns are the strains along y and z, and the layers' displacements but for the first one's.
    def energies(unknowns: np.ndarray) -> np.ndarray:
        strains, moves = np.split(_SMALL * unknowns, [d - 1], axis=1)
        moves = np.pad(moves, [(0, 0), (1, 0)]) * stencil.spacing
        along = strains.T[..., None, None] * stencil.xi[1:, None, None]
        sag = curvature / 2 * (along * stencil.xi[1:, None, None]).sum(axis=0)
        eta = [moves[:, partners] - moves[..., None] - sag, *(along * levers)]
        strain = law.strain(bond := family.deformed(eta))
        at_nodes = (getattr(family.node, "energy", 0.0) + np.zeros((len(unknowns), layers, 1))).sum(
            axis=(-2, -1)
        )
        return ((scales * law.energy(bond, strain)).sum(axis=(-2, -1)) + at_nodes) / (layers * _SMALL**2)

    units = np.eye(layers + d - 2)
    alone = energies(units)
    stiffness = np.array([energies(unit + units) for unit in units]) - alone - alone[:, None]
    bulk = law.moduli.youngs_modulus("stress" if d == 2 else None)
    return float(1 / (np.linalg.pinv(stiffness)[0, 0] * bulk))
