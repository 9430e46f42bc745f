"""Whether a law is what the linear bulk takes it for."""

from typing import Any

import numpy as np

from pdmpi.materials.family import Family
from pdmpi.materials.law import Law, dot
from pdmpi.materials.passes import BondPass, flattened

from .stability import linearise, with_inputs


def is_linear_at_first(law: Law) -> bool:
    """It must say so, and bear that out at random displacements, up to the onset and far into compression.

    Its failure index must be proportional to ξ·η, and its sums linear, whatever bonds a node lacks.
    """
    if not law.starts_linear or law.can_break or law.fails_in_compression:
        return False
    sums = [step for step in law.passes() if isinstance(step, BondPass) and not step.at_rest]
    terms = [law.force, *(step.term for step in sums)]
    return all(step.scaled for step in sums) and all(_is_linear(law, term) for term in terms)


def _is_linear(law: Law, term: Any) -> bool:
    stencil, random = law.stencil, np.random.default_rng(0)
    xi, lengths, exposed = stencil.xi, stencil.lengths, Family(law, present=0.5, scales=0.5)
    slopes = np.concatenate(linearise(law, term, exposed.handed), axis=1)
    gain = np.broadcast_to(law.failure_index(exposed.bond, 1.0), lengths.shape)
    if not np.all(gain > 0):
        return False
    for index in (0.99, 0.3, -0.3, -30):
        sideways = random.standard_normal(xi.shape)
        eta = (
            index * xi + 10 * (sideways * lengths - xi * dot(list(sideways), list(xi)) / lengths)
        ) / gain.max()
        strained = exposed.deformed(list(random.standard_normal((len(xi),) * 2) @ xi / gain.max()))
        own = [part for name in exposed.handed for part in flattened(getattr(strained, name)[0])]
        inputs = [*eta, *(part * random.standard_normal(len(lengths)) for part in own * 2)]
        strain = law.strain(bond := with_inputs(exposed.bond, exposed.handed, inputs))
        if (
            not _alike(flattened(term(bond, strain)), np.einsum("abk,bk->ak", slopes, inputs))
            or np.any(law.history(bond, strain))
            or not _alike(law.failure_index(bond, strain), index * gain / gain.max())
        ):
            return False
    columns = {bond: column for column, bond in enumerate(map(tuple, stencil.offsets.T.tolist()))}
    for signs in 1 - 2 * np.eye(len(xi), dtype=int):  # each slope must be even or odd in each component
        images = [columns[bond] for bond in map(tuple, (stencil.offsets.T * signs).tolist())]
        for row in slopes.reshape(-1, len(lengths)):
            if not any(_alike(row[images], sign * row, 1e-13) for sign in (1, -1)):
                return False
    return True


def _alike(values: object, expected: np.ndarray, within: float = 1e-11) -> bool:
    return bool(abs(np.asarray(values) - expected).max() <= within * abs(expected).max())
