"""The strain that best fits a node's undamaged bonds: the small one or, for a law that takes turns, U − I."""

import numpy as np

from pdmpi.core.lattice import Box
from pdmpi.materials.calibration.properties import poisson_ratio, takes_rotations
from pdmpi.output.sampler import Field, Sampler

from .tensors import gradient, green_strain, in_space, symmetric


def _strain(at: Sampler, box: Box) -> np.ndarray:
    (lame, shear), fit = at.body.law.moduli, gradient(at, box)
    strain = _biot(green_strain(fit)) if takes_rotations(at.body.law) else symmetric(fit[0])
    plane = at.body.case.material.plane
    strain = in_space(strain, -lame / (2 * shear) * (plane == "stress"))
    if not at.forces.thermal:
        return strain
    swelling = at.thermal_strain(box) * (1 + poisson_ratio(at.body.law.moduli, plane) * (plane == "strain"))
    growth = np.eye(3) + strain * at.body.medium.turns  # the bonds' own strain is of their swollen length
    return strain + swelling * growth * [1, 1, plane != "strain"]


def _biot(green: np.ndarray) -> np.ndarray:
    principal, axes = np.linalg.eigh(green)
    stretches = 2 * principal / (1 + np.sqrt(np.maximum(1 + 2 * principal, 0)))
    return (axes * stretches[..., None, :]) @ axes.swapaxes(-1, -2)


FIELD = Field(_strain, order=2)
