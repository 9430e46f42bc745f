"""The lattice's grain: how the energy of a cut depends on its direction, and weights that even it out."""

from dataclasses import replace

import numpy as np

from pdmpi.materials.stencil import Stencil

_DIRECTIONS = 2000
_LEAST_FACTOR = 0.25


def normals(dimension: int) -> np.ndarray:
    """(d, n), spread evenly over the directions."""
    shares = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
    if dimension == 2:
        return np.array([np.cos(np.pi / 4 * shares), np.sin(np.pi / 4 * shares)])
    turns, radii = np.pi * (3 - 5**0.5) * np.arange(_DIRECTIONS), np.sqrt(1 - shares**2)
    return np.array([radii * np.cos(turns), radii * np.sin(turns), shares])


def cut_shares(stencil: Stencil, cut_moment: int, directions: np.ndarray) -> np.ndarray:
    """(directions, bonds): each bond's part of the energy of a plane cut with that normal, over G_c."""
    crossing = abs(directions.T @ stencil.xi) * (stencil.weights * stencil.lengths ** (cut_moment - 1))
    return crossing / stencil.crossing_integral(cut_moment - 1)


def evened(stencil: Stencil, moment: int, cut_moment: int) -> Stencil:
    """With the weights, near to the given ones, that make cuts cost most alike. The moduli stay exact."""
    d = stencil.dimension
    _, kinds = np.unique(np.sort(abs(stencil.offsets), axis=0), axis=1, return_inverse=True)
    members = np.eye(kinds.max() + 1)[kinds.ravel()]  # mirror images keep one weight
    cuts = cut_shares(stencil, cut_moment, normals(d)) @ members
    x, y = (stencil.xi[:2] / stencil.lengths) ** 2
    moduli = np.array([x * x, x * y]) * stencil.weights * stencil.lengths**moment @ members
    moduli *= d * (d + 2) / (np.array([[3], [1]]) * stencil.integral(moment))
    # Least squares with the moduli as constraints. The penalty on a change rises until none is large.
    for penalty in 3e-4 * 2.0 ** np.arange(20):
        changes = penalty * (cuts.mean(axis=0) + 1e-12)
        system = np.block(
            [[cuts.T @ cuts / len(cuts) + np.diag(changes), moduli.T], [moduli, np.zeros((2, 2))]]
        )
        factors = np.linalg.solve(system, np.append(cuts.mean(axis=0) + changes, [1, 1]))[:-2]
        if factors.min() > _LEAST_FACTOR:
            return replace(stencil, weights=stencil.weights * (members @ factors))
    return stencil
