"""One plane of a case's nodes, before any run: what is material, and where each table applies."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from pdmpi.case import Placed
from pdmpi.core.errors import CaseError
from pdmpi.specimen.body import Plan
from pdmpi.specimen.body.nodes import holds
from pdmpi.specimen.geometry import make_crack
from pdmpi.specimen.surface.faces import parted
from pdmpi.specimen.surface.true_surface import crossing

_MOST = 1000  # nodes along a side; of more, every second or third is shown


class Section:
    """`where` is "z=0.004", or "z" for the middle; None in 2D. Masks go row by row, from the bottom."""

    def __init__(self, plan: Plan, where: str | None) -> None:
        self._plan, self._lattice = plan, plan.lattice
        lattice = plan.lattice
        self.normal: int | None
        self.normal, index = self._locate(where) if where else (None, 0)
        self.axes = [axis for axis in range(lattice.dimension) if axis != self.normal]
        self._stride = -(-max(lattice.counts[axis] for axis in self.axes) // _MOST)
        # Both ends are kept, since grips and loads are there.
        self._along = [
            np.union1d(np.arange(0, n := lattice.counts[a], self._stride), n - 1) for a in self.axes
        ]
        self.shape = len(self._along[1]), len(self._along[0])
        self._indices = np.full((lattice.dimension, self.shape[0] * self.shape[1]), index)
        self._indices[self.axes] = np.reshape(np.meshgrid(*self._along), (2, -1))
        self.points = lattice.points(self._indices)
        self.solid = plan.shape.contains(self.points) if plan.shape else np.ones(self.points.shape[1], bool)
        self._cracks = [make_crack(crack.points, lattice.spacing) for crack in plan.case.crack]
        self.title = (
            f"{'xyz'[self.normal]} = {self.points[self.normal, 0]:.6g}" if self.normal is not None else ""
        )

    def _locate(self, where: str) -> tuple[int, int]:
        name, _, level = (part.strip() for part in where.lower().partition("="))
        try:
            axis = ["x", "y", "z"].index(name)
            low, count = self._lattice.lower[axis], self._lattice.counts[axis]
            cells = (float(level) - low) / self._lattice.spacing if level else count // 2
        except ValueError:
            raise CaseError(f"--slice: {where!r} is no plane. Write z=0.004, or z for the middle.") from None
        if not -1e-6 <= cells <= count + 1e-6:
            high = low + count * self._lattice.spacing
            raise CaseError(
                f"--slice: {where} misses the box, in which {name} runs from {low:g} to {high:g}."
            )
        return axis, min(int(cells), count - 1)

    def borders(self) -> list[np.ndarray]:
        """Of the cells that are shown: across, and up."""
        lattice = self._lattice
        return [
            lattice.lower[axis] + np.append(own, own[-1] + 1) * lattice.spacing
            for axis, own in zip(self.axes, self._along, strict=True)
        ]

    def within(self, table: Placed, key: str) -> np.ndarray:
        return self.solid & holds(self._plan.region(table, key), self.points)

    def cuts(self, of_cracks: bool) -> np.ndarray:
        """Segments (n, 2 ends, 2) between neighbours that a crack parts, or else a thin slot."""
        barriers, segments = (
            self._cracks if of_cracks else filter(None, [self._plan.shape]),
            [np.empty((0, 2, 2))],
        )
        for barrier, (way, sign) in product(barriers, [(0, 1), (1, 1)]):
            own, other = self._neighbours(way, sign)
            own, other = (each[self.solid[own] & self.solid[other]] for each in (own, other))
            cut = parted(barrier, self._lattice, self._indices[:, own], self._indices[:, other])
            middles = (self.points[:, own[cut]] + self.points[:, other[cut]])[self.axes].T / 2
            half = np.eye(2)[1 - way] * self._stride * self._lattice.spacing / 2
            segments.append(np.stack([middles - half, middles + half], axis=1))
        return np.concatenate(segments)

    def surface(self, table: Any, key: str) -> tuple[np.ndarray, np.ndarray]:
        """The points (d, n) of the faces that it acts on, and the ways (d, n) that those look."""
        region, found = self._plan.region(table, key), [np.empty((2, self._lattice.dimension, 0))]
        for way, sign in product((0, 1), (-1, 1)):
            outward = sign * np.eye(self._lattice.dimension)[:, [self.axes[way]]]
            if table.side in (None, "xyz"[self.axes[way]] + ("max" if sign > 0 else "min")):
                for points in self._faces(way, sign, outward, box_only=bool(table.side)):
                    points = points[:, holds(region, points)]
                    found.append(np.array([points, np.broadcast_to(outward, points.shape)]))
        points, normals = np.concatenate(found, axis=2)
        return points, normals

    def _faces(self, way: int, sign: int, outward: np.ndarray, box_only: bool) -> Iterator[np.ndarray]:
        step, shape = outward * self._lattice.spacing, self._plan.shape
        at_end = self._indices[self.axes[way]] == self._along[way][-1 if sign > 0 else 0]
        yield self.points[:, self.solid & at_end] + step / 2
        if box_only:
            return
        own, other = self._neighbours(way, sign)
        own, other = own[self.solid[own]], other[self.solid[own]]
        ends = self._indices[:, own], self._indices[:, other]
        if shape:
            thin = self.solid[other]
            exposed = ~thin | parted(shape, self._lattice, *ends)
            yield crossing(shape, self.points[:, own[exposed]], step * self._stride, thin[exposed])
        for crack in self._cracks:
            yield self.points[:, own[parted(crack, self._lattice, *ends)]] + step / 2

    def _neighbours(self, way: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
        places = np.arange(len(self.solid)).reshape(self.shape)
        pair = (places[:, :-1], places[:, 1:]) if way == 0 else (places[:-1], places[1:])
        return pair[sign < 0].ravel(), pair[sign > 0].ravel()
