"""A checksum of an array over the lattice that is the same however the ranks share it."""

from collections.abc import Callable
from math import prod

import numpy as np

from ..body import Body
from ..lattice import Box

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses nothing


def own_checksum(body: Body, values: Callable[[Box], np.ndarray]) -> int:
    """This rank's part of a sum over entries, each mixed with its place. One changed entry always shows."""
    result, shape = 0, body.lattice.box.shape
    for box in body.lattice.chunks(body.layout.owned):
        piece = np.ascontiguousarray(values(box))
        words = piece.view(np.uint64) if piece.dtype == np.float64 else piece.astype(np.uint64)
        nodes = np.ravel_multi_index(np.ogrid[box.within(body.lattice.box)], shape)
        count = prod(piece.shape[len(shape) :])
        mixed = (words ^ (nodes[..., None] * count + np.arange(count)).view(np.uint64)) * _MIXER
        result += int(((mixed ^ (mixed >> np.uint64(32))) * _MIXER).sum())
    return result


def joined_checksum(body: Body, own: int) -> int:
    """Collective."""
    return sum(body.comm.allgather(own)) % 2**64
