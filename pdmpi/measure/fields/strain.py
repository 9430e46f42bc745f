"""The small strain of the displacement gradient that best fits a node's undamaged bonds."""

import numpy as np

from ...kernels.response import Response
from ...lattice import Box
from ...model.law import Value
from ..sampler import Field, Sampler
from ..tensors import in_space, matrices, symmetric_quotient


def _least_squares(bonds: Response) -> list[Value]:
    """Σ weight η ⊗ ξ, then Σ weight ξ ⊗ ξ."""
    bond = bonds.bond
    sound = np.where(bond.intact & ~bonds.damaged(), bond.weight, 0.0)
    return [sound * a * b for left in (bond.eta, bond.xi) for a in left for b in bond.xi]


def _strain(at: Sampler, box: Box) -> np.ndarray:
    d, (lame, shear) = at.dimension, at.body.law.moduli
    strain = symmetric_quotient(*matrices(at.sums(_least_squares, 2 * d * d, box), d))
    return in_space(strain, -lame / (2 * shear) * (at.body.case.material.plane == "stress"))


FIELD = Field(_strain, order=2)
