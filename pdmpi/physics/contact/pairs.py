"""The exposed nodes of this rank, those of others that are near them now, and the pairs among them."""

import numpy as np

from pdmpi.compute.llvm.kernels.close_pairs import close_pairs
from pdmpi.core.lattice import Box
from pdmpi.core.parallel.visitors import Image, Visitors
from pdmpi.core.vectors import stretched
from pdmpi.specimen.body import Body
from pdmpi.specimen.body.connectivity import Connectivity

RANGE = 2.4  # of a ball's part of the field, (1 − r²/range²)⁶. A shorter one ripples on slanted faces.
SKIN = 0.7
SIGHT = RANGE + SKIN
_LAPS = 8  # more copies of a cell than lie within sight of a node, along an axis
_FURTHEST = 64  # periods, by which pieces may have drifted apart and still meet


class CandidatePairs:
    """Collective. `keys` are the rank's exposed nodes, and `moves` how far they have gone, in spacings.

    Each pair is a `first`, which this rank owns, and a `second`: numbers of members of the candidates.
    """

    def __init__(
        self,
        body: Body,
        connectivity: Connectivity,
        keys: np.ndarray,
        moves: np.ndarray,
        in_family: np.ndarray,
        sight: float = SIGHT,
    ) -> None:
        """Nodes within a horizon of each other are paired only within the `in_family` distance of both."""
        moves = np.nan_to_num(moves, nan=0, posinf=0, neginf=0)  # a run that has blown up is told so later
        self._body, lattice = body, body.lattice
        indices, self._strain = lattice.indices(keys), _mean_strain(body).copy()
        self.visitors = visitors = Visitors(body.comm, indices + moves, sight, self._images)
        self.sources, self.indices, in_family = map(visitors.gather, (keys, indices, in_family))
        self.keys, self._signs = self.sources, None
        if lattice.has_images:  # which have keys of their own
            self.keys = self.sources + lattice.box.size * (
                _LAPS ** np.arange(len(indices)) @ (visitors.copies % _LAPS)
            )
            self.indices, self._signs = (
                lattice.in_copies(self.indices, visitors.copies),
                lattice.signs(visitors.copies),
            )
        self.found_at = self.gather_moves(moves)
        points = self.indices + self.found_at
        first, second = close_pairs(points, self.indices, sight, connectivity.family, in_family)
        own = first < len(keys)
        self.first, self.second = first[own], second[own]
        self.xi = self.indices.take(self.second, axis=1) - self.indices.take(self.first, axis=1)
        self.columns = connectivity.columns(self.xi)
        self.bonded = self.columns >= 0  # whether a bond joined them at the start
        self.bonded[self.bonded] = connectivity.bonds(
            self.indices.take(self.first[self.bonded], axis=1), self.columns[self.bonded]
        ).member(body.medium.initial)

    def gather_vectors(self, vectors: np.ndarray) -> np.ndarray:
        """Collective. From (d, own nodes) to (d, members)."""
        vectors = self.visitors.gather(vectors)
        return vectors if self._signs is None else vectors * self._signs

    def signs(self, members: np.ndarray) -> np.ndarray:
        """(d, n): −1 for the components that a mirror turns over."""
        return np.ones((len(self.indices), len(members))) if self._signs is None else self._signs[:, members]

    def gather_moves(self, moves: np.ndarray) -> np.ndarray:
        """Likewise. A mean strain carries an image further."""
        moves, strain = self.gather_vectors(moves), _mean_strain(self._body)
        return moves + stretched(strain, self._periods(self.visitors.copies)) if strain.any() else moves

    def is_outdated(self, moves: np.ndarray) -> bool:
        """Whether one of this rank's nodes has used up its half of the skin."""
        moved = moves - self.found_at[:, : self.visitors.own]
        strained = np.linalg.norm(abs(_mean_strain(self._body) - self._strain) @ self._span)
        return bool(np.einsum("cn,cn->n", moved, moved).max(initial=0) ** 0.5 + strained > SKIN / 2)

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
        if self._signs is not None:  # one node may push on another and on its image
            vectors = vectors * self._signs.take(members, axis=1)
            order = order * _LAPS ** len(vectors) + self.keys[members] // self._body.lattice.box.size
        members, order, vectors = self.visitors.send_home(members, order, vectors)
        order = np.argsort(order)
        targets, slots = np.unique(members[order], return_inverse=True)
        return targets, sums(slots, vectors.take(order, axis=1), len(targets))

    def _images(self, span: np.ndarray) -> list[Image]:
        """Those that can be near nodes which have spread so far."""
        lattice, self._span = self._body.lattice, span
        laps = np.ceil(span / lattice.counts).astype(int) + self._strain.any()
        laps = np.where(
            [axis in lattice.periodic for axis in range(len(span))], np.minimum(laps, _FURTHEST), 1
        )
        first, last = lattice.copies(np.outer(laps * lattice.counts, [-1, 1])).T
        copies = Box(tuple(first), tuple(last + 1)).indices()
        shifts = lattice.in_copies(0 * copies, copies) + stretched(self._strain, self._periods(copies))
        return list(map(Image, copies.T, lattice.signs(copies).T, shifts.T))

    def _periods(self, copies: np.ndarray) -> np.ndarray:
        return copies * np.array(self._body.lattice.counts)[:, None]


def _mean_strain(body: Body) -> np.ndarray:
    return np.zeros([body.lattice.dimension] * 2) if body.mean_strain is None else body.mean_strain


def sums(groups: np.ndarray, vectors: np.ndarray, count: int) -> np.ndarray:
    return np.array([np.bincount(groups, component, count) for component in vectors], float)
