"""Where a mesh's sets lie on the lattice. Each is called with points (d, n), and gives truths."""

from collections.abc import Callable
from itertools import product

import numpy as np

from pdmpi.core.lattice import Lattice
from pdmpi.specimen.geometry.protocols import Floats, Indices, Mask, Shape
from pdmpi.specimen.geometry.scans.edited import find, node_of

from .mesh import Mesh

_ASKEW = np.array([[1.0], [0.618], [0.382]])  # along no face that a mesher would make
_ON_IT = 1e-3  # spacings; the surface is found far more closely
_FACING = 0.1  # of a facet's normal along an axis, for it to look that way
_ASIDE = 0.25  # of its distance, by which a node may miss a facet and yet lie under the curved surface


class Inside:
    """A node on the face between two sets lies in one of them."""

    def __init__(self, own: Mesh, body: Mesh) -> None:
        self._own, self._body = own, body

    def __call__(self, points: Floats) -> Mask:
        inside = self._own.contains(points)
        on = np.flatnonzero(inside)[self._own.near(points[:, inside], 0)]
        beside = points[:, on] + 30 * self._own.tolerance * _ASKEW[: len(points)]
        inside[on] = self._own.contains(beside) | ~self._body.contains(beside)
        return inside


class Under:
    """The first layer of nodes under some facets."""

    def __init__(self, facets: Mesh, spacing: float) -> None:
        self._facets, self._depth = facets, spacing * (1 - _ON_IT)

    def __call__(self, points: Floats) -> Mask:
        distance, aside = self._facets.nearest(points, self._depth)
        return (distance < self._depth) & (aside <= _ASIDE * distance + self._facets.tolerance)


class On:
    """The part of the surface that some of its facets make up.

    The box's sides may lie half a cell from the mesh's. There a point goes by the nearest facet that looks
    the same way.
    """

    def __init__(self, facets: Mesh, surface: Mesh, lattice: Lattice) -> None:
        self._facets, self._surface, self._lattice = facets, surface, lattice

    def __call__(self, points: Floats) -> Mask:
        h, counts = self._lattice.spacing, np.array(self._lattice.counts)[:, None]
        scaled = (points - np.array(self._lattice.lower)[:, None]) / h
        on_box = np.minimum(abs(scaled), abs(scaled - counts)) < 1e-7
        found, inner = np.zeros(points.shape[1], bool), ~on_box.any(axis=0)
        found[inner] = self._facets.nearest(points[:, inner], _ON_IT * h)[0] <= _ON_IT * h
        for axis, chosen in enumerate(map(np.flatnonzero, on_box)):
            own = self._facets.nearest(points[:, chosen], h, axis, _FACING)[0]
            chosen, own = chosen[own < h], own[own < h]
            found[chosen] = own <= self._surface.nearest(points[:, chosen], h, axis, _FACING)[0] + 1e-9 * h
        return found


class Beside:
    """The node of the body that is nearest to each of some points (d, n). Two would resist turning."""

    def __init__(self, points: Floats, body: Shape, lattice: Lattice) -> None:
        steps = np.array(list(product(range(-1, 2), repeat=len(points)))).T
        indices = (node_of(lattice, points)[:, :, None] + steps[:, None]).reshape(len(points), -1)
        nodes = lattice.points(indices)
        distance = np.linalg.norm(nodes - points.repeat(steps.shape[1], axis=1), axis=0) / lattice.spacing
        distance[~(lattice.box.holds(indices) & body.contains(nodes))] = np.inf
        distance = np.rint(distance / _ON_IT).reshape(-1, steps.shape[1])
        nearest = np.arange(len(distance)) * steps.shape[1] + distance.argmin(axis=1)
        self._lattice = lattice
        self._keys: Indices = np.unique(lattice.keys(indices[:, nearest[distance.min(axis=1) < 2 / _ON_IT]]))

    def __call__(self, points: Floats) -> Mask:
        return find(self._keys, self._lattice.keys(node_of(self._lattice, points)))[0]


def either(regions: list[Callable[[Floats], Mask]], points: Floats) -> Mask:
    return np.logical_or.reduce([region(points) for region in regions])
