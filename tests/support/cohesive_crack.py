"""A notched beam in three-point bending by finite elements and a cohesive crack, without pdmpi."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

CURVES = {  # stress over f_t, at an opening over G_c / f_t
    "exponential": lambda w: np.exp(-w),
    "linear": lambda w: np.interp(w, [0, 2], [1, 0]),
    "bilinear": lambda w: np.interp(w, [0, 0.8, 3.6], [1, 1 / 3, 0]),
}


def _stiffness(columns, rows, poisson):
    """Of square plane-stress elements with E = 1. Node (i, j) has the number i * (rows + 1) + j."""
    elastic = np.array([[1, poisson, 0], [poisson, 1, 0], [0, 0, (1 - poisson) / 2]]) / (1 - poisson**2)
    sx, sy, element = np.array([-1, 1, 1, -1]), np.array([-1, -1, 1, 1]), np.zeros((8, 8))
    for x, y in zip(sx / 3**0.5, sy / 3**0.5, strict=True):
        strain = np.zeros((3, 8))
        strain[0, ::2] = strain[2, 1::2] = sx * (1 + sy * y) / 4
        strain[1, 1::2] = strain[2, ::2] = sy * (1 + sx * x) / 4
        element += strain.T @ elastic @ strain
    first = (np.arange(columns)[:, None] * (rows + 1) + np.arange(rows)).reshape(-1, 1)
    dofs = (2 * (first + [0, rows + 1, rows + 2, 1])[..., None] + [0, 1]).reshape(-1, 8)
    places = np.repeat(dofs, 8, axis=1).ravel(), np.tile(dofs, 8).ravel()
    return sparse.csc_matrix((np.tile(element.ravel(), len(dofs)), places))


def beam(depth, span, length, notch, young, poisson, strength, energy, curve="exponential", rows=100):
    """Mouth openings and loads per thickness, as the tip moves up node by node (Petersson's method)."""
    h = depth / rows
    stiffness = young * _stiffness(round(length / 2 / h), rows, poisson)  # of the right half
    ligament = 2 * np.arange(round(notch / h), rows + 1)
    areas = h * np.r_[0.5, np.ones(len(ligament) - 2), 0.5]
    support, punch = 2 * round(span / 2 / h) * (rows + 1) + 1, 2 * rows + 1
    kept = np.r_[ligament, 0, punch]
    inner = np.setdiff1d(np.arange(stiffness.shape[0]), [*kept, support])
    coupling = stiffness[inner][:, kept].toarray()
    condensed = stiffness[kept][:, kept].toarray() - coupling.T @ splu(stiffness[inner][:, inner]).solve(
        coupling
    )
    mouths, loads, half_openings = [0.0], [0.0], np.zeros(len(ligament))
    for tip in range(int(0.93 * len(ligament))):
        # Unknown: the open nodes' moves, the mouth's, the punch's, and the load that brings the tip to f_t.
        free, equations = [*range(tip), -2, -1], [*range(tip + 1), -2, -1]
        inverse = np.linalg.inv(np.c_[condensed[np.ix_(equations, free)], np.eye(tip + 3)[-1] / 2])
        for _ in range(2000):
            stress = strength * CURVES[curve](2 * half_openings[: tip + 1] * strength / energy)
            solution, earlier = inverse @ np.r_[-stress * areas[: tip + 1], 0, 0], half_openings.copy()
            half_openings[:tip] = solution[:tip]
            if np.allclose(half_openings, earlier, rtol=1e-8, atol=0):
                break
        mouths.append(2 * solution[-3])
        loads.append(solution[-1])
    return np.array(mouths), np.array(loads)


def griffith_load(depth, span, notch, young, energy):
    """Per thickness, by Srawley's K for a span of four depths."""
    a = notch / depth
    shape = (
        3
        * a**0.5
        * (1.99 - a * (1 - a) * (2.15 - 3.93 * a + 2.7 * a * a))
        / (2 * (1 + 2 * a) * (1 - a) ** 1.5)
    )
    return (young * energy) ** 0.5 * depth**1.5 / (span * shape)
