"""The virial stress, scaled up where a surface has taken part of a node's family."""

import numpy as np

from ...kernels.response import Response
from ...lattice import Box
from ...model.law import Value
from ..sampler import Field, Sampler
from ..tensors import in_space, matrices, symmetric_quotient


def _virial(bonds: Response) -> list[Value]:
    """½ Σ force ⊗ ξ, then Σ weight·length e ⊗ e over the bonds present at the start."""
    force, visit, medium = bonds.force(), bonds.visit, bonds.medium
    omega = 1.0 if medium.omega is None else np.multiply(*visit.ends(medium.omega))
    present = np.where(visit.member(medium.initial), omega, 0.0)
    shape = [present * (visit.weight * a * b / visit.length) for a in visit.xi for b in visit.xi]
    return [a * (b / 2) for a in force for b in visit.xi] + shape


def _stress(at: Sampler, box: Box) -> np.ndarray:
    d, law, (lame, shear) = at.dimension, at.body.law, at.body.law.moduli
    virial, shape = matrices(at.sums(_virial, 2 * d * d, box), d)
    bulk = law.stencil.weights @ law.stencil.lengths / d
    # A state-based law's forces have made up for the missing bonds already.
    stress = symmetric_quotient(virial, np.eye(d) if law.state_based else shape / bulk)
    return in_space(stress, lame / (2 * (lame + shear)) * (at.body.case.material.plane == "strain"))


FIELD = Field(_stress, order=2)
