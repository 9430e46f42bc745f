"""The grid of nodes, and boxes of it. Indices and points are (d, n) arrays with rows x, y[, z]."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

PACK = 16  # the nodes of a row that a kernel handles at once
CHUNK = 1 << 17  # the nodes that set-up and output handle at once, which bounds their scratch memory
_ENDLESS = 1 << 40


@dataclass(frozen=True)
class Box:
    """The nodes with lower ≤ index < upper."""

    lower: tuple[int, ...]
    upper: tuple[int, ...]

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return tuple(max(high - low, 0) for low, high in zip(self.lower, self.upper, strict=True))

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array over the box: (ny, nx) or (nz, ny, nx)."""
        return self.counts[::-1]

    @property
    def size(self) -> int:
        return prod(self.counts)

    def __and__(self, other: "Box") -> "Box":
        return Box(tuple(map(max, self.lower, other.lower)), tuple(map(min, self.upper, other.upper)))

    def grown(self, margin: int) -> "Box":
        return Box(tuple(low - margin for low in self.lower), tuple(high + margin for high in self.upper))

    def spanning(self, axis: int, lower: int, upper: int) -> "Box":
        """The box with another range along one axis."""
        return Box(
            (*self.lower[:axis], lower, *self.lower[axis + 1 :]),
            (*self.upper[:axis], upper, *self.upper[axis + 1 :]),
        )

    def within(self, outer: "Box") -> tuple[slice, ...]:
        """Where the box lies in an array over another."""
        ranges = zip(self.lower, self.upper, outer.lower, strict=True)
        return tuple(slice(low - start, high - start) for low, high, start in ranges)[::-1]

    def indices(self) -> np.ndarray:
        """Of every node, in the order of an array over the box."""
        return np.indices(self.shape).reshape(len(self.lower), -1)[::-1] + np.array(self.lower)[:, None]

    def chosen(self, truths: np.ndarray) -> np.ndarray:
        """The indices at which an array over the box is true."""
        return np.array(np.nonzero(truths)[::-1]) + np.array(self.lower)[:, None]

    def holds(self, indices: np.ndarray) -> np.ndarray:
        return np.all((self.lower <= indices.T) & (self.upper > indices.T), axis=1)


@dataclass(frozen=True)
class Lattice:
    """Past periodic and mirror sides lie copies of its box, which are numbered along each axis from 0."""

    lower: Sequence[float]
    spacing: float
    counts: Sequence[int]
    periodic: tuple[int, ...] = ()  # axes
    mirrors: tuple[tuple[int, int], ...] = ()  # an axis, and −1 or 1 for its lower or upper side
    thickness: float = 1.0  # in 2D

    @property
    def dimension(self) -> int:
        return len(self.counts)

    @property
    def cell_volume(self) -> float:
        return self.spacing**self.dimension * self.thickness

    @cached_property
    def box(self) -> Box:
        return Box((0,) * self.dimension, tuple(self.counts))

    @cached_property
    def whole(self) -> Box:
        """The box with all its copies."""

        def end(axis: int, side: int) -> int:
            if axis in self.periodic or {(axis, -1), (axis, 1)} <= set(self.mirrors):
                return side * _ENDLESS
            return self.counts[axis] * ((side > 0) + side * ((axis, side) in self.mirrors))

        return Box(*(tuple(end(axis, side) for axis in range(self.dimension)) for side in (-1, 1)))

    @property
    def has_images(self) -> bool:
        return bool(self.periodic or self.mirrors)

    def copies(self, indices: np.ndarray) -> np.ndarray:
        """Those that nodes lie in, or are nearest to."""
        return self._clipped(indices) // np.array(self.counts)[:, None]

    def signs(self, copies: np.ndarray) -> np.ndarray:
        """−1 along the axes in which copies (d, ...) are turned over, and otherwise 1."""
        mirrored = [axis not in self.periodic for axis in range(self.dimension)]
        return 1 - 2 * (copies.T % 2 * mirrored).T

    def in_copies(self, indices: np.ndarray, copies: np.ndarray) -> np.ndarray:
        """Where the images of the box's nodes lie."""
        counts = np.array(self.counts)[:, None]
        return copies * counts + np.where(self.signs(copies) < 0, counts - 1 - indices, indices)

    def shortest(self, span: Any, axis: int) -> Any:
        """A length along an axis, less whole periods."""
        period = self.counts[axis] * self.spacing
        return span - period * np.rint(span / period) if axis in self.periodic else span

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The axes in memory order. Ranks cut the first, then the middle one; rows run along the last.

        Rows run along x, as in the files, unless that would leave much of each pack empty.
        """
        filled = [count / (PACK * -(-count // PACK)) for count in self.counts]
        row = 0 if filled[0] >= 0.8 * max(filled) else filled.index(max(filled))
        others = [axis for axis in reversed(range(self.dimension)) if axis != row]
        return (*sorted(others, key=lambda axis: -self.counts[axis]), row)

    def points(self, indices: np.ndarray) -> np.ndarray:
        """The positions of nodes: the centres of their cells."""
        return np.ascontiguousarray(np.array(self.lower)[:, None] + (indices + 0.5) * self.spacing)

    def coordinates(self, box: Box) -> list[np.ndarray]:
        """Of a box's nodes: x, y[, z], each shaped to broadcast over it."""
        spans = enumerate(zip(self.lower, box.lower, box.upper, strict=True))
        return [
            (start + (np.arange(low, high) + 0.5) * self.spacing).reshape(-1, *[1] * axis)
            for axis, (start, low, high) in spans
        ]

    def keys(self, indices: np.ndarray) -> np.ndarray:
        """A number for each node, which no cut changes."""
        return np.asarray(np.ravel_multi_index(tuple(indices), tuple(self.counts)))

    def indices(self, keys: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(keys, tuple(self.counts)))

    def nearest(self, indices: np.ndarray) -> np.ndarray:
        """The nodes of the box that these are images of, or else are nearest to."""
        if not self.has_images:
            return self._clipped(indices)
        copies, within = np.divmod(self._clipped(indices), np.array(self.counts)[:, None])
        return self.in_copies(within, copies) - copies * np.array(self.counts)[:, None]

    def _clipped(self, indices: np.ndarray) -> np.ndarray:
        return np.clip(indices, np.array(self.whole.lower)[:, None], np.array(self.whole.upper)[:, None] - 1)

    def chunks(self, box: Box, most: int = CHUNK, depth: int = 0) -> Iterator[Box]:
        """The box in pieces of whole rows, of about `most` nodes."""
        if box.size <= most or depth == self.dimension - 1:
            yield from [box] if box.size else []
            return
        axis = self.axes[depth]
        layers = max(most * box.counts[axis] // box.size, 1)
        for start in range(box.lower[axis], box.upper[axis], layers):
            piece = box.spanning(axis, start, min(start + layers, box.upper[axis]))
            yield from self.chunks(piece, most, depth + 1)
