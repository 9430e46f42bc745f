"""The strain that best fits a node's undamaged bonds: the small one or, for a law that takes turns, U − I."""

import numpy as np

from ...lattice import Box
from ...model.properties import takes_rotations
from ..sampler import Field, Sampler
from ..tensors import gradient, green_strain, in_space, symmetric


def _strain(at: Sampler, box: Box) -> np.ndarray:
    (lame, shear), fit = at.body.law.moduli, gradient(at, box)
    strain = _biot(green_strain(fit)) if takes_rotations(at.body.law) else symmetric(fit[0])
    return in_space(strain, -lame / (2 * shear) * (at.body.case.material.plane == "stress"))


def _biot(green: np.ndarray) -> np.ndarray:
    principal, axes = np.linalg.eigh(green)
    stretches = 2 * principal / (1 + np.sqrt(np.maximum(1 + 2 * principal, 0)))
    return (axes * stretches[..., None, :]) @ axes.swapaxes(-1, -2)


FIELD = Field(_strain, order=2)
