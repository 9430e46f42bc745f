"""The search for contact, against all pairs by brute force."""

import numpy as np
import pytest

from pdmpi.compute.llvm.kernels.close_pairs import close_pairs


@pytest.mark.parametrize("d", [2, 3])
def test_it_finds_what_brute_force_finds(d):
    chance = np.random.default_rng(d)
    indices = np.indices([30, 30] if d == 2 else [10, 10, 9]).reshape(d, -1)
    points = 0.6 * indices + chance.normal(0, 1.5, indices.shape) - 7
    points[:, :2] = [[3e9, 3e9 + 1]]  # a fragment that has flown past the last cell
    in_family = chance.choice([0, 1.7, 3.1], indices.shape[1])
    apart, at_rest = (np.linalg.norm(a[:, :, None] - a[:, None], axis=0) for a in (points, indices))
    limit = np.where(at_rest > 3, 3.1, np.minimum.outer(in_family, in_family))
    expected = np.argwhere(np.triu(apart < limit, 1)).tolist()
    assert len(expected) > 4 * points.shape[1]  # more than it first makes room for
    assert sorted(close_pairs(points, indices, 3.1, 3, in_family).T.tolist()) == expected
