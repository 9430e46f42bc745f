"""How strongly the surface correction must act."""

import numpy as np

from .law import Bond, Law

_SMALL = 1e-10  # a strain at which the energy is quadratic


def surface_exponent(law: Law) -> float:
    """The p for which ω = (a whole family / the node's own)^p gives a flat free surface the bulk's energy.

    A free surface can be stressed only along itself, and the bonds that it lacks, which point mostly across
    it, would carry little of that. The usual p = ½ makes up for all of them, and overshoots.
    A state-based law has made up for all of them already, so its p is negative.
    """
    from scipy.optimize import brentq

    stencil = law.stencil
    if law.state_based:
        return brentq(lambda exponent: _slab_modulus(law, exponent) - _bulk_modulus(law), -4, 4)
    across, along = stencil.offsets[0], stencil.xi[1] / stencil.lengths
    moments, poisson = stencil.weights * stencil.lengths, 1 / (stencil.dimension + 1)
    energies = moments * ((1 + poisson) * along**2 - poisson) ** 2  # under uniaxial stress
    layers = np.arange(2 * stencil.reach)
    partners = layers[:, None] + across
    shortfall = np.append(moments.sum() / ((partners >= 0) @ moments), np.ones(stencil.reach))

    def excess(exponent: float) -> float:
        scales = (shortfall[layers, None] * shortfall[partners]) ** exponent
        return float(np.sum((scales * (partners >= 0) - 1) @ energies))

    return brentq(excess, 0, 2)


def _bulk_modulus(law: Law) -> float:
    return law.moduli.youngs_modulus("stress" if law.stencil.dimension == 2 else None)


def _slab_modulus(law: Law, exponent: float) -> float:
    """Of a slab that is pulled along y, and whose layers across x find their own places."""
    stencil, count = law.stencil, 4 * law.stencil.reach
    partners = np.arange(count)[:, None] + stencil.offsets[0]
    present, partners = (partners >= 0) & (partners < count), partners.clip(0, count - 1)
    moments, squares = stencil.weights * stencil.lengths, stencil.weights * stencil.lengths**2
    omega = (moments.sum() / (present @ moments)) ** exponent
    scales = omega[:, None] * omega[partners] * present
    inverse_moment = 1 / (present @ squares)[:, None]

    # The unknowns are the strains along y and z, and the layers' displacements but for the first one's.
    def energies(unknowns: np.ndarray) -> np.ndarray:
        strains, moves = np.split(_SMALL * unknowns, [stencil.dimension - 1], axis=1)
        moves = np.pad(moves, [(0, 0), (1, 0)]) * stencil.spacing
        eta = [
            moves[:, partners] - moves[..., None],
            *(strains.T[..., None, None] * stencil.xi[1:, None, None]),
        ]
        bond = Bond(list(stencil.xi), stencil.lengths, stencil.weights, eta)
        strain = law.strain(bond)
        swelling = (scales * law.dilatation(bond, strain)).sum(axis=-1, keepdims=True)
        dilatation = swelling * inverse_moment / (scales @ squares)[:, None]
        bond.inverse_moment, bond.dilatation = (inverse_moment,) * 2, (dilatation,) * 2
        return (scales * law.energy(bond, strain)).sum(axis=(-2, -1)) / (count * _SMALL**2)

    units = np.eye(count + stencil.dimension - 2)
    alone = energies(units)
    stiffness = np.array([energies(unit + units) for unit in units]) - alone - alone[:, None]
    return 1 / np.linalg.inv(stiffness)[0, 0]
