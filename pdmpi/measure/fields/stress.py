"""The virial stress: half of each bond's force times its span. Over a section it adds up to the load."""

import numpy as np

from ...kernels.response import Response
from ...lattice import Box
from ...model.law import Value
from ...model.properties import takes_rotations
from ..sampler import Field, Sampler, share
from ..tensors import green_strain, in_space, matrices, symmetric


def _virial(bonds: Response) -> list[Value]:
    return [force * (xi / 2) for force in bonds.force() for xi in bonds.bond.xi]


def _deformed_virial(bonds: Response) -> list[Value]:
    spans = [(xi + eta) / 2 for xi, eta in zip(bonds.bond.xi, bonds.bond.eta, strict=True)]
    return [force * span for force in bonds.force() for span in spans]


def _stress(at: Sampler, box: Box) -> np.ndarray:
    d, (lame, shear), is_finite = at.dimension, at.body.law.moduli, takes_rotations(at.body.law)
    (stress,) = matrices(at.sums(_deformed_virial if is_finite else _virial, d * d, box), d)
    if is_finite:  # Cauchy's is per deformed volume
        volume = np.sqrt(abs(np.linalg.det(np.eye(d) + 2 * green_strain(at, box))))
        stress = share(stress, volume[..., None, None])
    return in_space(
        symmetric(stress), lame / (2 * (lame + shear)) * (at.body.case.material.plane == "strain")
    )


FIELD = Field(_stress, order=2)
