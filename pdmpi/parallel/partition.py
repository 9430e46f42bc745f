"""Cuts the lattice into one box for each rank: slabs, which in 3D are cut again into pencils when thin."""

from collections.abc import Callable
from math import prod

import numpy as np

from ..errors import CaseError
from ..lattice import Box, Lattice

_SAMPLES = 1 << 20  # nodes looked at to estimate where the work is
_VOID_COST = 0.1  # of an empty node, which is only stepped over, against a node with bonds
GHOST_COST = 0.2  # of a ghost, likewise


class Partition:
    """The same on every rank, and made without communication or any array as large as the lattice."""

    def __init__(
        self,
        lattice: Lattice,
        ranks: int,
        reach: int,
        contains: Callable[[np.ndarray], np.ndarray] | None = None,
        style: str = "auto",
    ) -> None:
        """`contains` tells which points have material; `style` is auto, slabs or pencils."""
        self.lattice, self.reach = lattice, reach
        axes = lattice.axes[:-1]
        planes, rows = lattice.counts[axes[0]], prod(lattice.counts[axis] for axis in axes[1:])
        most = planes if style == "slabs" else planes * rows
        if ranks > most:
            grid = " × ".join(map(str, lattice.counts))
            raise CaseError(
                f"{ranks} ranks are too many for a grid of {grid} nodes. Use at most {most} ranks."
            )
        self.slab_count = ranks if style == "slabs" else _slab_count(planes, rows, ranks, reach, style)
        self.lower = np.zeros((ranks, lattice.dimension), np.int64)
        self.upper = self.lower + lattice.counts
        self.work = np.zeros(ranks)  # each rank's share
        density, self.filled = _work_density(lattice, contains)
        first_ranks = np.arange(self.slab_count + 1) * ranks // self.slab_count
        plane_cuts, _ = _cut(density.sum(axis=1), planes, first_ranks / ranks)
        cells = np.linspace(0, planes, len(density) + 1)
        for slab in range(self.slab_count):
            own, (start, end) = slice(*first_ranks[slab : slab + 2]), plane_cuts[slab : slab + 2]
            self.lower[own, axes[0]], self.upper[own, axes[0]] = start, end
            overlap = np.diff(np.clip(cells, start, end)) / np.diff(cells)
            profile = (overlap[:, None] * density).sum(axis=0)
            row_cuts, self.work[own] = _cut(profile, rows, np.linspace(0, 1, own.stop - own.start + 1))
            if len(axes) == 2:
                self.lower[own, axes[1]], self.upper[own, axes[1]] = row_cuts[:-1], row_cuts[1:]

    def box(self, rank: int) -> Box:
        return Box(tuple(self.lower[rank].tolist()), tuple(self.upper[rank].tolist()))

    def neighbours(self, rank: int) -> list[int]:
        """The ranks that own this one's ghosts. Slabs thinner than the horizon have more than two."""
        near = (self.lower < self.upper[rank] + self.reach) & (self.upper > self.lower[rank] - self.reach)
        return [other for other in np.flatnonzero(near.all(axis=1)).tolist() if other != rank]

    def node_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The owned nodes and the ghosts of every rank."""
        grown = np.minimum(self.upper + self.reach, self.lattice.counts) - np.maximum(
            self.lower - self.reach, 0
        )
        owned = (self.upper - self.lower).prod(axis=1)
        return owned, grown.prod(axis=1) - owned


def _slab_count(planes: int, rows: int, ranks: int, reach: int, style: str) -> int:
    if rows == 1 or (style == "auto" and planes >= 4 * reach * ranks):
        return ranks

    def cost(slabs: int) -> float:
        """Of the busiest rank, whose slab is cut into the fewer or the more pencils."""
        ghosts = 2 * reach * GHOST_COST
        return max(
            (-(-planes * pencils // ranks) + ghosts * (slabs > 1))
            * (-(-rows // pencils) + ghosts * (pencils > 1))
            for pencils in (ranks // slabs, -(-ranks // slabs))
        )

    choices = range(min(planes, ranks), -(-ranks // rows) - 1, -1)
    if style == "pencils":
        return min(choices, key=lambda slabs: abs(slabs**2 - ranks))
    return min(choices, key=cost)


def _work_density(lattice: Lattice, contains: Callable[..., np.ndarray] | None) -> tuple[np.ndarray, float]:
    """Shares of the work on a coarse grid (planes, rows), and the share of the nodes that have material."""
    if contains is None:
        return np.ones((1, 1)), 1.0
    counts = np.array(lattice.counts)
    samples = np.minimum(counts, round(_SAMPLES ** (1 / lattice.dimension)))
    indices = (
        (2 * Box((0,) * len(counts), tuple(samples)).indices() + 1)
        * counts[:, None]
        // (2 * samples[:, None])
    )
    inside = contains(lattice.points(indices)).reshape(samples[::-1]).T.transpose(lattice.axes)
    density = (_VOID_COST + (1 - _VOID_COST) * inside.mean(axis=-1)).reshape(len(inside), -1)
    return density / density.sum(), float(inside.mean())


def _cut(profile: np.ndarray, length: int, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the work, spread over `length` layers, reaches each share; and the work between those cuts."""
    edges, reached = np.linspace(0, length, len(profile) + 1), np.append(0, np.cumsum(profile))
    cuts, order = (
        np.rint(np.interp(shares * reached[-1], reached, edges)).astype(np.int64),
        np.arange(len(shares)),
    )
    cuts = np.minimum(np.maximum.accumulate(cuts - order), length - order[-1]) + order  # no part is empty
    return cuts, np.diff(np.interp(cuts, edges, reached))
