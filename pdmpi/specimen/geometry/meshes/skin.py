"""From a mesh's cells to the triangles round them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pdmpi.specimen.geometry.protocols import Floats, Indices, Mask
from pdmpi.specimen.geometry.scans.edited import find
from pdmpi.specimen.readers.elements import Cells, Elements

_HALVINGS = 2  # of a curved facet; each leaves a quarter of the error in volume


def _rows(nodes: Indices) -> np.ndarray:
    """One item for each cell, whatever the order of its nodes."""
    return np.ascontiguousarray(np.sort(nodes, axis=1)).view(f"V{nodes.itemsize * nodes.shape[1]}").ravel()


def _by_kind(cells: Iterable[Cells]) -> list[Cells]:
    kinds = defaultdict(list)
    for own in cells:
        kinds[own.kind].append(own.corners)
    return [Cells(kind, np.vstack(parts)) for kind, parts in kinds.items()]


def distinct(cells: Iterable[Cells]) -> list[Cells]:
    """Their corners alone. Gmsh writes an element again for each group that it is in."""
    return [own.part(np.unique(_rows(own.nodes), return_index=True)[1]) for own in _by_kind(cells)]


def boundary(cells: Iterable[Cells]) -> list[Cells]:
    """The sides that no two of them share."""
    found = []
    for sides in _by_kind(side for own in distinct(cells) for side in own.sides()):
        _, first, uses = np.unique(_rows(sides.nodes), return_index=True, return_counts=True)
        found.append(sides.part(first[uses % 2 == 1]))
    return found


def among(cells: Cells, others: Iterable[Cells]) -> Mask:
    rows = [_rows(own.corners) for own in others if own.kind == cells.kind]
    return np.isin(_rows(cells.corners), np.concatenate(rows)) if rows else np.zeros(len(cells.nodes), bool)


class Skin:
    """Makes triangles of a mesh's faces, following its edges where they are curved.

    A 2D mesh's edges are extruded between two `heights`. Neighbours get the same bits along what they share.
    """

    def __init__(self, mesh: Elements, points: Floats, heights: tuple[float, float]) -> None:
        self._points, self._heights = points, heights
        keys, middles = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
        for cells in mesh.body():
            if cells.is_quadratic:
                ends, middle = cells.edges().reshape(-1, 2), cells.middles().ravel()
                a, b = points[ends[:, 0]], points[ends[:, 1]]
                curved = abs(points[middle] - (a + b) / 2).max(axis=1) > 1e-5 * abs(b - a).max(axis=1)
                keys.append(self._keys(*ends[curved].T))
                middles.append(middle[curved])
        self._curved, first_of = np.unique(np.concatenate(keys), return_index=True)
        self._middles = np.concatenate(middles)[first_of]

    def triangles(self, faces: Iterable[Cells]) -> Floats:
        """(n, 3 corners, 3)"""
        parts = [
            self._walls(own.corners) if own.kind == "line" else self._facets(own.corners) for own in faces
        ]
        return np.concatenate([np.empty((0, 3, 3)), *parts])

    def segments(self, ends: Indices) -> Floats:
        """(n, 2 ends, 3)"""
        a, b = self._points[ends.T]
        if len(self._curved):
            m = self._middle(*ends.T)
            for _ in range(_HALVINGS + 1):
                a, b, m = np.r_[a, m], np.r_[m, b], np.r_[_quarter(a, m, b), _quarter(b, m, a)]
        return np.stack([a, b], axis=1)

    def _walls(self, ends: Indices) -> Floats:
        corners = np.tile(self.segments(ends), (1, 2, 1))
        corners[:, :, 2] = np.repeat(self._heights, 2)
        return np.concatenate([corners[:, [0, 1, 3]], corners[:, [0, 3, 2]]])

    def _facets(self, nodes: Indices) -> Floats:
        if nodes.shape[1] == 4:  # from its lowest node, so that both of its elements split it alike
            nodes = np.take_along_axis(nodes, (nodes.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
        p = list(self._points[nodes.T])
        m = [self._middle(*ends) for ends in zip(nodes.T, np.roll(nodes.T, -1, axis=0), strict=True)]
        if len(p) == 3:
            patches = np.array([*p, *m])
        else:
            centre = sum(m) / 2 - sum(p) / 4
            patches = np.hstack([[*p[:3], m[0], m[1], centre], [p[0], p[2], p[3], centre, m[2], m[3]]])
        for _ in range(_HALVINGS if len(self._curved) else 0):
            patches = _quartered(*patches)
        return patches[:3].transpose(1, 0, 2)

    def _keys(self, a: Indices, b: Indices) -> Indices:
        return np.minimum(a, b) * len(self._points) + np.maximum(a, b)

    def _middle(self, a: Indices, b: Indices) -> Floats:
        middle, (curved, places) = (
            (self._points[a] + self._points[b]) / 2,
            find(self._curved, self._keys(a, b)),
        )
        middle[curved] = self._points[self._middles[places]]
        return middle


def _quarter(near: Floats, middle: Floats, far: Floats) -> Floats:
    """On the parabola through the three."""
    return middle + (3 * (near - middle) - (far - middle)) / 8


def _quartered(a: Floats, b: Floats, c: Floats, ab: Floats, bc: Floats, ca: Floats) -> Floats:
    """Four triangles of six nodes from each one, by its own shape functions."""
    by_a, by_b, by_c = (
        (left + right) / 2 + (2 * across - p - q) / 8
        for left, right, across, p, q in ((ab, ca, bc, b, c), (bc, ab, ca, c, a), (ca, bc, ab, a, b))
    )
    return np.hstack(
        [
            [a, ab, ca, _quarter(a, ab, b), by_a, _quarter(a, ca, c)],
            [b, bc, ab, _quarter(b, bc, c), by_b, _quarter(b, ab, a)],
            [c, ca, bc, _quarter(c, ca, a), by_c, _quarter(c, bc, b)],
            [ab, bc, ca, by_b, by_c, by_a],
        ]
    )
