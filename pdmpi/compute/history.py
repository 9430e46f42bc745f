"""A number for each bond, stored only for the nodes at which one is not zero."""

import mmap
import sys

import numpy as np

from .layout import Layout

_NO_RESERVE = 0x4000 * (sys.platform == "linux")  # MAP_NORESERVE


class History:
    """A node's entry of the field `rows` is its row of `values`, with a column for each bond as in a BondSet.

    Row 0 is all zeros, for the nodes that have none. A kernel takes the next free row when a node needs one.
    """

    def __init__(self, layout: Layout, bond_count: int) -> None:
        self.rows, self.used = layout.zeros(1, np.int32), np.ones(1, np.int32)
        # Room for every node, of which the system provides only the part that is written.
        size = (layout.owned.size + 1) * bond_count * 4
        room = mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE)
        self.values = np.frombuffer(room, np.float32).reshape(-1, bond_count)

    def append(self, values: np.ndarray) -> np.ndarray:
        """Stores some rows, and gives their numbers."""
        first = int(self.used[0])
        self.used += len(values)
        self.values[first : first + len(values)] = values
        return np.arange(first, first + len(values))
