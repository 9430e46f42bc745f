"""Fields at points between the nodes."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from pdmpi.core.parallel import total
from pdmpi.specimen.body import Body

from .patch import body_numbers


class Points:
    """Collective. Each interpolates between the material nodes round it, on its side of any gap."""

    def __init__(self, body: Body, given: Sequence[Sequence[float]]) -> None:
        self._body, lattice, d = body, body.lattice, body.lattice.dimension
        self.points = points = np.array(given, float).reshape(-1, d)
        position = ((points - lattice.lower) / lattice.spacing - 0.5)[:, None]
        corners = np.floor(
            np.clip(position, np.subtract(lattice.whole.lower, 2), lattice.whole.upper)
        ).astype(np.int64) + list(product((0, 1), repeat=d))
        indices = corners.reshape(-1, d).T
        self._signs = lattice.signs(lattice.copies(indices))
        indices = np.where(lattice.whole.holds(indices), lattice.nearest(indices), indices)
        self._owned = body.layout.owned.holds(indices)
        self._places = body.layout.flat(indices[:, self._owned])
        self._weights = np.maximum(1 - abs(position - corners), 0).prod(axis=-1)
        kinds = body_numbers(body, indices).reshape(self._weights.shape)
        self._weights *= kinds > 0
        self._weights *= kinds == np.take_along_axis(kinds, self._weights.argmax(axis=1)[:, None], axis=1)
        for weights, point, around in zip(self._weights, points, corners, strict=True):
            if (used := weights > 0).any():
                weights[used] *= self._in_sight(point, lattice.points(around[used].T))
        with np.errstate(invalid="ignore"):  # where each really reads, which near a surface is further in
            shares = self._weights / self._weights.sum(axis=1, keepdims=True)
        self.centres = points + (shares[..., None] * (corners - position)).sum(axis=1) * lattice.spacing

    def read(self, field: np.ndarray) -> np.ndarray:
        """(components, points). A point outside the body reads nan."""
        with np.errstate(invalid="ignore"):
            return (self._at_corners(field) * self._weights).sum(axis=-1) / self._weights.sum(axis=-1)

    def _in_sight(self, point: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Which nodes no crack or void parts from a point; from the nearest node, for a point in a void."""
        body, shape, start = self._body, self._body.nodes.shape, point[:, None]
        if body.lattice.has_images:  # on a crack along a side, it follows the face that is in the box
            corners = body.lattice.points(np.outer(body.lattice.counts, [0, 1]) - [0.49, 0.51])
            start = np.clip(start, corners[:, :1], corners[:, 1:])
        if shape and not shape.contains(start)[0]:
            start = nodes[:, [np.linalg.norm(nodes - start, axis=0).argmin()]]
        seen = np.ones(nodes.shape[1], bool)
        for barrier in body.nodes.barriers:
            seen &= ~barrier.cuts(start.repeat(len(seen), axis=1), nodes)
        return seen if seen.any() else ~seen

    def _at_corners(self, field: np.ndarray) -> np.ndarray:
        """Each corner has one owner, so the sum over ranks is exact."""
        values = np.zeros((len(field), self._weights.size))
        values[:, self._owned] = field[:, self._places]
        values *= self._signs if len(field) > 1 else 1
        return total(self._body.comm, values).reshape(len(field), *self._weights.shape)
