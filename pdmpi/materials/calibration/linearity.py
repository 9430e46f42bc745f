"""Whether a law is what the linear bulk takes it for."""

import numpy as np

from pdmpi.materials.law import Bond, Law, dot

from .stability import linearise


def is_linear_at_first(law: Law) -> bool:
    """It must say so, and bear that out at random displacements, up to the onset and far into compression.

    Its severity must be proportional to ξ·η, and its stiffness alike in bonds that mirror each other.
    """
    if (
        not law.starts_linear
        or law.can_break
        or law.fails_in_compression
        or law.state_based
        and law.normalised
    ):
        return False
    stencil, (stiffness, _) = law.stencil, linearise(law)
    xi, lengths, random = stencil.xi, stencil.lengths, np.random.default_rng(0)
    at_rest = Bond(list(xi), lengths, stencil.weights, list(0 * xi))
    gain = np.broadcast_to(law.severity(at_rest, 1.0), lengths.shape)
    if not np.all(gain > 0):
        return False
    for severity in (0.99, 0.3, -0.3, -30):
        sideways = random.standard_normal(xi.shape)
        eta = (
            severity * xi + 10 * (sideways * lengths - xi * dot(list(sideways), list(xi)) / lengths)
        ) / gain.max()
        bond = Bond(
            list(xi), lengths, stencil.weights, list(eta), inverse_moment=(1.0, 1.0), dilatation=(0.0, 0.0)
        )
        strain = law.strain(bond)
        linear = _alike(law.force(bond, strain), np.einsum("abk,bk->ak", stiffness, eta))
        if (
            not linear
            or np.any(law.history(bond, strain))
            or not _alike(law.severity(bond, strain), severity * gain / gain.max())
        ):
            return False
    columns = {bond: column for column, bond in enumerate(map(tuple, stencil.offsets.T.tolist()))}
    for signs in 1 - 2 * np.eye(len(xi), dtype=int):
        images = [columns[bond] for bond in map(tuple, (stencil.offsets.T * signs).tolist())]
        if not _alike(stiffness[..., images], stiffness * np.outer(signs, signs)[..., None], 1e-13):
            return False
    return True


def _alike(values: object, expected: np.ndarray, within: float = 1e-11) -> bool:
    return bool(abs(np.asarray(values) - expected).max() <= within * abs(expected).max())
