"""The exposed nodes of this rank, those of others that are near them now, and the pairs among them."""

import numpy as np

from ...body import Body
from ...body.joints import Joints
from ...kernels.close_pairs import close_pairs
from ...parallel.visitors import Visitors

RANGE = 2.4  # of a ball's part of the field, (1 − r²/range²)⁶. A shorter one ripples on slanted faces.
SKIN = 0.7
SIGHT = RANGE + SKIN


class Crowd:
    """Collective. `keys` are the rank's exposed nodes, and `moves` how far they have gone, in spacings.

    Each pair is a `first`, which this rank owns, and a `second`: numbers of members of the crowd.
    """

    def __init__(
        self,
        body: Body,
        joints: Joints,
        keys: np.ndarray,
        moves: np.ndarray,
        in_family: np.ndarray,
        sight: float = SIGHT,
    ) -> None:
        """Nodes within a horizon of each other are paired only within the `in_family` distance of both."""
        moves = np.nan_to_num(moves, nan=0, posinf=0, neginf=0)  # a run that has blown up is told so later
        indices = body.lattice.indices(keys)
        self.visitors = Visitors(body.comm, indices + moves, sight)
        self.keys, self.indices, self.found_at, in_family = map(
            self.visitors.gather, (keys, indices, moves, in_family)
        )
        points = self.indices + self.found_at
        first, second = close_pairs(points, self.indices, sight, joints.family, in_family)
        own = first < len(keys)
        self.first, self.second = first[own], second[own]
        self.xi = self.indices.take(self.second, axis=1) - self.indices.take(self.first, axis=1)
        self.columns = joints.columns(self.xi)
        self.bonded = self.columns >= 0  # whether a bond joined them at the start
        self.bonded[self.bonded] = joints.among(
            body.medium.initial, self.indices.take(self.first[self.bonded], axis=1), self.columns[self.bonded]
        )

    def is_outdated(self, moves: np.ndarray) -> bool:
        """Whether one of this rank's nodes has used up its half of the skin."""
        moved = moves - self.found_at[:, : self.visitors.own]
        return bool(np.einsum("cn,cn->n", moved, moved).max(initial=0) > (SKIN / 2) ** 2)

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

    def summed(
        self, members: np.ndarray, order: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Collective. The own nodes that any rank has vectors for, and their sums, taken in that order."""
        members, order, vectors = self.visitors.send_home(members, order, vectors)
        order = np.argsort(order)
        targets, slots = np.unique(members[order], return_inverse=True)
        return targets, sums(slots, vectors.take(order, axis=1), len(targets))


def sums(groups: np.ndarray, vectors: np.ndarray, count: int) -> np.ndarray:
    return np.array([np.bincount(groups, component, count) for component in vectors], float)
