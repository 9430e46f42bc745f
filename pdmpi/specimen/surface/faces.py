"""The faces of cells that make up the body's surface: on the box, on voids, and on pre-cracks."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from pdmpi.case import Formula
from pdmpi.core.lattice import Box, Lattice
from pdmpi.specimen.body.nodes import Nodes
from pdmpi.specimen.geometry import Barrier, Shape, make_crack

from .coverage import Cells, coverage
from .true_surface import SPHERE, crossing, unit_normals


class Faces(NamedTuple):
    """Those that look one way, as far as they lie in a region."""

    nodes: np.ndarray  # (d, n): the node that each belongs to
    points: np.ndarray  # (d, n), on the true surface
    shares: np.ndarray  # of the face
    # The true normal's part along the face's own. Weighted so, a staircase's faces add up to the true area.
    slants: np.ndarray


class FaceFinder:
    """For the faces of a box of nodes that look along `outward` (d, 1)."""

    def __init__(self, nodes: Nodes, searched: Box, outward: np.ndarray, region: Formula) -> None:
        self._nodes, self._lattice, self._region = nodes, nodes.lattice, region
        self._searched, self._outward, self._axis = (
            searched & nodes.lattice.box,
            outward,
            int(abs(outward).argmax()),
        )
        self._across = np.delete(np.eye(len(outward)), self._axis, axis=1) * nodes.lattice.spacing

    def on_box(self) -> Faces:
        end = self._lattice.counts[self._axis] - 1 if self._outward.sum() > 0 else 0
        indices = (self._searched & self._searched.spanning(self._axis, end, end + 1)).indices()
        indices = indices[
            :, self._nodes.solid_at(indices) & ~self._lattice.whole.holds(indices + self._outward)
        ]
        return self._on_plane(indices, self._lattice.points(indices + self._outward / 2), self._outward[:, 0])

    def inside_box(self) -> list[Faces]:
        return [*([self.on_voids(self._nodes.shape)] if self._nodes.shape else []), *self.on_cracks()]

    def on_voids(self, shape: Shape) -> Faces:
        """With the walls of slots that are too thin to hold a node."""
        lattice, outward, stride = self._lattice, self._outward, self._outward * self._lattice.spacing
        indices = self._near(shape)
        thin = self._nodes.solid_at(indices + outward)
        exposed = ~thin
        exposed[thin] = parted(shape, lattice, indices[:, thin], indices[:, thin] + outward)
        indices, thin = indices[:, exposed], thin[exposed]
        centres = crossing(shape, lattice.points(indices), stride, thin)

        def points(part: np.ndarray, offsets: np.ndarray) -> np.ndarray:
            """Where lines along the axis meet the surface; the centre stands in where that is far off."""
            found = centres[:, part].repeat(offsets.shape[1], axis=1)
            starts = found + np.tile(self._across @ offsets, len(part)) - stride
            met = shape.contains(starts)
            ends = crossing(shape, starts[:, met], 2 * stride, np.ones(met.sum(), bool))
            near = abs(ends - starts[:, met])[self._axis] < 1.99 * lattice.spacing
            found[:, np.flatnonzero(met)[near]] = ends[:, near]
            return found.reshape(len(found), len(part), -1)

        shares, middles = coverage(self._region, Cells(centres, len(outward) - 1, points, flat=False))
        used = shares > 0
        thin = shape.contains(centres[:, used] + SPHERE * stride)
        slants = abs(unit_normals(shape, lattice, centres[:, used], thin)[self._axis])
        return Faces(indices[:, used], middles[:, used], shares[used], slants)

    def on_cracks(self) -> Iterator[Faces]:
        nodes, lattice, outward = self._nodes, self._lattice, self._outward
        earlier: list[Barrier] = [nodes.shape] if nodes.shape else []
        for copies, crack in zip(nodes.outlines, nodes.cracks, strict=True):
            indices = self._near(crack)
            indices = indices[:, nodes.solid_at(indices + outward)]
            indices = indices[:, parted(crack, lattice, indices, indices + outward)]
            for barrier in earlier:  # a face counts once
                indices = indices[:, ~parted(barrier, lattice, indices, indices + outward)]
            earlier.append(crack)
            for corners, normal in (plane for outline in copies for plane in _planes(outline)):
                if abs(normal[self._axis]) > 1e-9:
                    own = parted(
                        make_crack(corners.tolist(), lattice.spacing), lattice, indices, indices + outward
                    )
                    centres = lattice.points(indices[:, own])
                    centres[self._axis] -= _along(normal, centres - corners[0][:, None]) / normal[self._axis]
                    yield self._on_plane(indices[:, own], centres, normal)
                    indices = indices[:, ~own]

    def _near(self, barrier: Barrier) -> np.ndarray:
        """The material nodes within a spacing of it, whose next neighbour is still in the box."""
        lattice, found = self._lattice, [np.empty((self._lattice.dimension, 0), np.int64)]
        for box in lattice.chunks(self._searched):
            indices = box.indices()[:, self._nodes.solid(box).ravel()]
            indices = indices[:, lattice.whole.holds(indices + self._outward)]
            near = ~self._nodes.solid_at(indices + self._outward)
            near |= barrier.near(lattice.points(indices), lattice.spacing)
            found.append(indices[:, near])
        indices = np.concatenate(found, axis=1)
        return indices[:, np.lexsort(indices)]  # the order of a sum must not depend on the chunks

    def _on_plane(self, indices: np.ndarray, centres: np.ndarray, normal: np.ndarray) -> Faces:
        spans = self._across.copy()
        spans[self._axis] = -(normal @ self._across) / normal[self._axis]
        cells = Cells(
            centres, len(normal) - 1, lambda part, at: centres[:, part, None] + (spans @ at)[:, None]
        )
        shares, middles = coverage(self._region, cells)
        used = shares > 0
        return Faces(
            indices[:, used], middles[:, used], shares[used], np.full(used.sum(), abs(normal[self._axis]))
        )


def directions(side: str | None, d: int) -> list[tuple[int, np.ndarray]]:
    """The axis and the outward step (d, 1) of a side of the box, or else of each."""
    chosen = [("xyz".index(side[0]), 1 if "max" in side else -1)] if side else product(range(d), (-1, 1))
    return [(axis, sign * np.eye(d, dtype=np.int64)[:, [axis]]) for axis, sign in chosen]


def faces_of(nodes: Nodes, side: str | None, region: Formula) -> Iterator[tuple[int, Faces]]:
    """The owned nodes' on a side (None: anywhere) and in a region, by 2 × axis, plus 1 if they look up it."""
    for axis, outward in directions(side, nodes.lattice.dimension):
        finder = FaceFinder(nodes, nodes.layout.owned, outward, region)
        way = 2 * axis + int(outward.sum() > 0)
        yield from ((way, faces) for faces in [finder.on_box(), *(() if side else finder.inside_box())])


def parted(barrier: Barrier, lattice: Lattice, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether a barrier lies between neighbours along an axis, asked from the lower one as for a bond."""
    return barrier.cuts(lattice.points(np.minimum(first, second)), lattice.points(np.maximum(first, second)))


def _planes(corners: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The corners and unit normal of each flat part of a crack."""
    if corners.shape[1] == 3:
        spokes = corners - corners.mean(axis=0)
        parts = [(corners, np.cross(spokes, np.roll(spokes, -1, axis=0)).sum(axis=0))]
    else:
        parts = [(np.array([a, b]), (b - a)[::-1] * [-1, 1]) for a, b in pairwise(corners)]
    return ((own, normal / np.linalg.norm(normal)) for own, normal in parts)


def _along(normal: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Not by a matrix product, whose rounding may depend on how many vectors there are."""
    return (normal[:, None] * vectors).sum(axis=0)
