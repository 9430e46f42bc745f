"""Factors on single bonds, kept only for the packs of nodes in which some are not 1."""

from functools import cached_property
from hashlib import blake2b

import numpy as np

from pdmpi.core.lattice import PACK

from .layout import Layout

PLAIN = 0  # the slot of the packs whose factors are all 1


class BondFactors:
    """Each pack of owned nodes has a slot, and `values[slot, kind, bond]` a factor for each of its nodes.

    Packs with the same factors, as along a flat interface, share a slot.
    """

    def __init__(self, layout: Layout, kinds: int, bonds: int) -> None:
        self.slots, self._shape = np.zeros(layout.pack_counts, np.int32), (kinds, bonds, PACK)
        self._bytes, self._known = bytearray(), dict[bytes, int]()
        self._slot_of(np.ones(self._shape, np.float32))

    def fill(self, packs: np.ndarray, factors: np.ndarray) -> None:
        """From (packs, kinds, bonds, PACK), for packs numbered as in `slots.flat`; before any use."""
        self.slots.flat[packs] = [self._slot_of(own) for own in np.ascontiguousarray(factors, np.float32)]

    @cached_property
    def values(self) -> np.ndarray:
        return np.frombuffer(self._bytes, np.float32).reshape(-1, *self._shape)

    def _slot_of(self, factors: np.ndarray) -> int:
        if (key := blake2b(factors.data, digest_size=16).digest()) not in self._known:
            self._known[key] = len(self._known)
            self._bytes += factors.data
        return self._known[key]
