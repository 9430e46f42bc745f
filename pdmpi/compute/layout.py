"""How a rank's nodes and their ghosts lie in memory."""

from functools import cached_property
from typing import Any

import numpy as np

from pdmpi.core.lattice import PACK, Box, Lattice

_LINE = 8  # doubles in a cache line


class Layout:
    """A field is an array (components, size). Rows start on cache lines; all padding stays zero.

    A kernel may read past the end of a row, but masks those lanes, so only a collar, or the ghosts of
    a row that is cut, need room there.
    """

    def __init__(self, lattice: Lattice, owned: Box, reach: int, collar: bool, blank: bool = False) -> None:
        """With `blank`, a field ends in a row of zeros, which stands for the rows that are not stored."""
        self.lattice, self.owned = lattice, owned
        self.stored = owned.grown(reach) if collar else owned.grown(reach) & lattice.whole
        *cut_axes, row = lattice.axes
        self.packs_per_row = -(-owned.counts[row] // PACK)
        strides = np.ones(lattice.dimension, dtype=np.int64)
        # A row's first ghosts end the row before it, beyond the packs that a kernel writes there.
        before = owned.lower[row] - self.stored.lower[row]
        extent = max(self.packs_per_row * PACK + before, self.stored.counts[row])
        for axis in reversed(cut_axes):
            strides[axis] = _spread(extent)
            extent = int(strides[axis]) * self.stored.counts[axis]
        self.strides, self._ends = strides, dict[Box, tuple[int, ...]]()
        # Bonds are handled two at a time, and one of the two may point out of the block.
        self._margin = _spread(reach * int(strides.sum()) + PACK)
        lead = _spread(reach) if before else 0
        first = sum(int(strides[axis]) * self.stored.lower[axis] for axis in cut_axes) + owned.lower[row]
        self._origin = lead - first
        self.size = _spread(lead + extent)
        self.blank_row = self.size + _spread(reach)  # where its first owned node lies
        if blank:
            self.size = _spread(self.blank_row + self.packs_per_row * PACK + reach + _LINE)

    def zeros(self, components: int, dtype: Any = np.float64) -> np.ndarray:
        """A new field. The system gives it memory only where it is written."""
        raw = np.zeros(components * self.size + 2 * self._margin + _LINE, dtype)
        start = self._margin + -raw.ctypes.data % (_LINE * raw.itemsize) // raw.itemsize
        return raw[start : start + components * self.size].reshape(components, self.size)

    def flat(self, indices: np.ndarray) -> np.ndarray:
        """Where nodes lie along a field's last axis."""
        return self._origin + self.strides @ indices

    def indices(self, flat: np.ndarray) -> np.ndarray:
        """Of the owned nodes that lie there."""
        lower = np.array(self.owned.lower)
        indices, rest = lower[:, None].repeat(len(flat), axis=1), flat - self.flat(lower)
        for axis in self.lattice.axes:
            steps, rest = np.divmod(rest, self.strides[axis])
            indices[axis] += steps
        return indices

    def view(self, field: np.ndarray, box: Box | None = None) -> np.ndarray:
        """A box (by default the owned nodes) of a field, as (components, [nz,] ny, nx), without a copy."""
        box = box or self.owned
        offset = int(self.flat(np.array(box.lower))) * field.itemsize
        strides = (field.strides[0], *(self.strides[::-1] * field.itemsize))
        return np.ndarray((len(field), *box.shape), field.dtype, field.data, offset, strides)

    def scratch(self, components: int, box: Box, dtype: Any = np.float64) -> np.ndarray:
        """An array like `view(field, box)`, with room for whole packs at the ends of its rows."""
        axes, d = self.lattice.axes, self.lattice.dimension
        shape = [box.counts[axis] for axis in axes[:-1]]
        rows = np.empty((components, *shape, self.packs_per_row * PACK), dtype)[..., : box.counts[axes[-1]]]
        return rows.transpose(0, *(1 + axes.index(axis) for axis in reversed(range(d))))

    def in_memory_order(self, array: np.ndarray) -> np.ndarray:
        """From (components, [nz,] ny, nx) to (components, planes, rows, nodes); 2D has one row a plane."""
        d = self.lattice.dimension
        ordered = array.transpose(0, *(d - axis for axis in self.lattice.axes))
        return ordered if d == 3 else ordered[:, :, None]

    def in_packs(self, scratch: np.ndarray) -> np.ndarray:
        """Such an array with its rows' padding, as (components, planes, rows, packs, PACK)."""
        rows = self.in_memory_order(scratch)
        shape, strides = (
            (*rows.shape[:3], self.packs_per_row, PACK),
            (*rows.strides[:3], PACK * rows.itemsize, rows.itemsize),
        )
        return np.lib.stride_tricks.as_strided(rows, shape, strides)

    def rows(self, box: Box) -> tuple[slice, slice]:
        """The planes of a box of whole rows, and its rows in each, counted from the first owned one."""
        ranges = box.within(self.owned)[::-1]
        axes = self.lattice.axes
        return ranges[axes[0]], ranges[axes[1]] if len(axes) == 3 else slice(0, 1)

    def packs(self, box: Box) -> slice:
        """Likewise the packs of its rows."""
        nodes = box.within(self.owned)[::-1][self.lattice.axes[-1]]
        return slice(nodes.start // PACK, -(-nodes.stop // PACK))

    def ends(self, box: Box) -> tuple[int, ...]:
        """Where its planes, rows and packs start and stop."""
        if not (ends := self._ends.get(box)):
            spans = *self.rows(box), self.packs(box)
            ends = self._ends[box] = tuple(end for span in spans for end in (span.start, span.stop))
        return ends

    @cached_property
    def stored_ranges(self) -> list[tuple[int, int]]:
        """The stored planes, rows and nodes of a row, counted from the first owned ones."""
        spans = self.stored.within(self.owned)[::-1]
        ranges = [(spans[axis].start, spans[axis].stop) for axis in self.lattice.axes]
        return ranges if len(ranges) == 3 else [ranges[0], (0, 1), ranges[1]]

    @property
    def pack_counts(self) -> tuple[int, ...]:
        """The owned planes, the rows of each, and their packs."""
        return self.ends(self.owned)[1::2]


def _spread(count: int) -> int:
    """At least `count` doubles, in an odd number of cache lines so that rows use different cache sets."""
    return (-(-count // _LINE) | 1) * _LINE
