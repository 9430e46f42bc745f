"""The exposed nodes of this rank, those of others that are near them now, and the pairs among them."""

import numpy as np

from ...body import Body
from ...body.joints import Joints
from ...parallel.visitors import Visitors


class Crowd:
    """Collective. `keys` are the rank's exposed nodes; `distance` is in spacings, as all lengths here are.

    Each pair is a `first`, which this rank owns, and a `second`: numbers of members of the crowd.
    """

    def __init__(
        self, body: Body, joints: Joints, keys: np.ndarray, u: np.ndarray | None, distance: float
    ) -> None:
        from scipy.spatial import cKDTree

        self._spacing, self.own_indices = body.lattice.spacing, body.lattice.indices(keys)
        self.places = body.layout.flat(self.own_indices)
        moves = (
            np.zeros(self.own_indices.shape)
            if u is None
            else np.nan_to_num(self.moves(u), nan=0, posinf=0, neginf=0)
        )
        self.visitors = Visitors(body.comm, self.own_indices + moves, distance)
        self.keys, self.found_at = self.visitors.gather(keys), self.visitors.gather(moves)
        self.indices = body.lattice.indices(self.keys)
        tree = cKDTree((self.indices + self.found_at).T, balanced_tree=False, compact_nodes=False)
        first, second = tree.query_pairs(distance, output_type="ndarray").T  # the first is the lower
        own = first < len(keys)
        self.first, self.second = first[own], second[own]
        self.xi = self.indices.take(self.second, axis=1) - self.indices.take(self.first, axis=1)
        self.columns = joints.columns(self.xi)
        self.bonded = self.columns >= 0  # whether a bond joined them at the start
        self.bonded[self.bonded] = joints.among(
            body.medium.initial, self.indices.take(self.first[self.bonded], axis=1), self.columns[self.bonded]
        )

    def moves(self, field: np.ndarray) -> np.ndarray:
        """The own nodes' vectors, in spacings."""
        return field.take(self.places, axis=1) / self._spacing

    def distances(self, pairs: np.ndarray) -> np.ndarray:
        """Of some pairs, when they were found."""
        ends = (self.found_at.take(end[pairs], axis=1) for end in (self.second, self.first))
        return np.linalg.norm(self.xi.take(pairs, axis=1) + np.subtract(*ends), axis=0)

    def from_own_ends(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each of these pairs, from each end that this rank owns, in an order that no cut changes."""
        ends = self.first[pairs], self.second[pairs]
        first, second = np.concatenate(ends), np.concatenate(ends[::-1])
        order = np.lexsort([self.keys[second], self.keys[first]])
        order = order[first[order] < self.visitors.own]
        return first[order], second[order]
