"""A checksum of an array over the lattice that is the same however the ranks share it."""

import numpy as np

from pdmpi.core.lattice import Box
from pdmpi.core.parallel import total
from pdmpi.core.parallel.agreement import Comm

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses nothing


class Checksum:
    """A sum over entries, each mixed with its place. One changed entry always shows."""

    def __init__(self, whole: Box) -> None:
        self._whole, self._own = whole, 0

    def add(self, box: Box, piece: np.ndarray) -> None:
        """Some rank must add each node once."""
        shape = self._whole.shape
        words = piece.view(f"u{piece.itemsize}").astype(np.uint64, copy=False).reshape(*box.shape, -1)
        nodes = np.ravel_multi_index(np.ogrid[box.within(self._whole)], shape)
        count = words.shape[-1]
        mixed = (words ^ (nodes[..., None] * count + np.arange(count)).view(np.uint64)) * _MIXER
        self._own += int(((mixed ^ (mixed >> np.uint64(32))) * _MIXER).sum())

    def joined(self, comm: Comm) -> int:
        """Collective. In halves, since MPI does not promise that a sum wraps round."""
        high, low = total(comm, divmod(self._own % 2**64, 2**32)).tolist()
        return (high * 2**32 + low) % 2**64
