"""A scan's voxels, packed, so that a rank unpacks only those round its own nodes."""

import zlib
from collections.abc import Iterable, Iterator
from itertools import islice, product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdmpi.specimen.geometry.protocols import Indices

UNPACKED = 2**25  # the most voxels that are held unpacked at once
_BITS = 15  # of a place in a tile


class Tiles:
    """Small whole numbers shaped (nz, ny, nx). Tiles that are alike, as in the bulk, are held once."""

    def __init__(self, layers: Iterable[NDArray], shape: tuple[int, ...]) -> None:
        self.shape = shape
        self._pool: Any = None
        self._tile = (8, 64, 64) if shape[0] > 1 else (1, 128, 256)
        self._grid = tuple(-(-count // size) for count, size in zip(shape, self._tile, strict=True))
        # What each index along x, y and z adds to a voxel's key: its tile's number, and its place there.
        self._keys = [
            (tiles * prod(self._grid[axis + 1 :]) << _BITS) + places * prod(self._tile[axis + 1 :])
            for axis in (2, 1, 0)
            for tiles, places in [np.divmod(np.arange(shape[axis]), self._tile[axis])]
        ]
        known: dict[bytes, int] = {}
        numbers, layers = [], iter(layers)
        for _ in range(self._grid[0]):
            slab = np.array(list(islice(layers, self._tile[0])))
            slab = np.pad(
                slab, [(0, -n % size) for n, size in zip(slab.shape, self._tile, strict=True)], "edge"
            )
            self._dtype = slab.dtype
            for window in self._windows():
                numbers.append(known.setdefault(_packed(slab[window]), len(known)))
        self._packed, self._numbers = list(known), np.array(numbers, np.int32)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None}

    def at(self, cells: Indices) -> NDArray:
        """At indices (d, n), x first."""
        keys: Any = sum(own.take(index) for own, index in zip(self._keys, cells, strict=False))
        return self._looked_up(self._numbers.take(keys >> _BITS), keys & 2**_BITS - 1)

    def layers(self) -> Iterator[NDArray]:
        depth, rows, columns = self._tile
        for z, numbers in enumerate(self._numbers.reshape(self._grid[0], -1)):
            slab = np.empty((depth, self._grid[1] * rows, self._grid[2] * columns), self._dtype)
            for window, number in zip(self._windows(), numbers, strict=True):
                slab[window] = self._unpacked(number).reshape(self._tile)
            yield from slab[: self.shape[0] - z * depth, : self.shape[1], : self.shape[2]]

    def _windows(self) -> Iterator[Any]:
        _, rows, columns = self._tile
        for y, x in product(range(0, self.shape[1], rows), range(0, self.shape[2], columns)):
            yield np.s_[:, y : y + rows, x : x + columns]

    def _unpacked(self, number: int) -> NDArray:
        data = zlib.decompress(self._packed[number])
        is_bits = len(data) < 2**_BITS
        return np.unpackbits(np.frombuffer(data, np.uint8)) if is_bits else np.frombuffer(data, self._dtype)

    def _looked_up(self, numbers: NDArray, places: Indices) -> NDArray:
        if self._pool is None:
            self._pool = np.empty((min(len(self._packed), UNPACKED >> _BITS), 2**_BITS), self._dtype)
            self._slots, self._used = np.full(len(self._packed), -1), 0
        slots = self._slots.take(numbers)
        if (slots < 0).any():
            wanted = np.flatnonzero(np.bincount(numbers))
            if len(wanted) > len(self._pool):
                found, first = np.empty(len(numbers), self._dtype), numbers < wanted[len(wanted) // 2]
                for half in (first, ~first):
                    found[half] = self._looked_up(numbers[half], places[half])
                return found
            if self._used + np.count_nonzero(self._slots[wanted] < 0) > len(self._pool):
                self._slots[:], self._used = -1, 0
            for number in wanted[self._slots[wanted] < 0]:
                self._pool[self._used], self._slots[number] = self._unpacked(number), self._used
                self._used += 1
            slots = self._slots.take(numbers)
        return self._pool.take(slots << _BITS | places)


def _packed(tile: NDArray) -> bytes:
    return zlib.compress((np.packbits(tile) if tile.max() < 2 else tile).tobytes(), 1)
