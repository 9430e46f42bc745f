"""Turns the ranks' boxes of an array into pieces that each lie in one long stretch of a file."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pdmpi.core.lattice import CHUNK, Box
from pdmpi.core.parallel import Boxes
from pdmpi.core.parallel.agreement import Comm

Values = Callable[[Box], np.ndarray]  # on a box of whole owned rows, with the components last

_PIECE_BYTES = 8 << 20
_LONG_STRETCH = 1 << 20  # bytes: the usual stripe
_TAG = 7102


def stretches(box: Box, whole: Box, most: int) -> Iterator[Box]:
    """A box in parts that are unbroken in an array over the whole, of about `most` nodes or one x row."""
    partial = [axis for axis, count in enumerate(box.counts) if count < whole.counts[axis]]
    axis = max((axis for axis, count in enumerate(box.counts) if count > 1), default=0)
    is_unbroken = not partial or partial[0] >= axis
    if axis == 0 or (is_unbroken and box.size <= most):
        yield box
        return
    layers = max(most * box.counts[axis] // box.size, 1) if is_unbroken else 1
    for start in range(box.lower[axis], box.upper[axis], layers):
        yield from stretches(box.spanning(axis, start, min(start + layers, box.upper[axis])), whole, most)


def pieces(
    comm: Comm, partition: Boxes, values: Values, entry: np.dtype, writers: int
) -> Iterator[tuple[Box, np.ndarray]]:
    """Collective, to its end. This rank's pieces, if it is one of the first so many ranks to write.

    `entry` is the type of all of a node's components. Nodes that no rank owns are zero.
    """
    own, whole = partition.box(comm.rank), partition.lattice.box
    if writers == comm.size and _lie_well(partition, entry.itemsize):
        for box in stretches(own, whole, CHUNK) if own.size else ():
            yield box, np.ascontiguousarray(values(box), entry.base)
        return
    held = np.empty(own.shape, entry)
    for box in partition.lattice.chunks(own):
        held[box.within(own)] = values(box)
    boxes = list(stretches(whole, whole, _PIECE_BYTES // entry.itemsize))
    # Consecutive ranks share a machine, so a few writers are spread over all of them.
    takers = list(range(0, writers, max(writers // len(boxes), 1)))
    for first in range(0, len(boxes), len(takers)):
        wanted = dict(zip(takers, boxes[first : first + len(takers)], strict=False))
        if (piece := _trade(comm, partition, held, wanted)) is not None:
            yield wanted[comm.rank], piece


def _lie_well(partition: Boxes, node_bytes: int) -> bool:
    """Whether the ranks' own rows already fill the file in long stretches."""
    lattice, counts = partition.lattice, partition.upper - partition.lower
    if lattice.axes[-1] != 0 or (counts[:, 0] < lattice.counts[0]).any():
        return False
    is_unbroken = (counts[:, 1] == lattice.counts[1]) | (counts[:, 2:] == 1).all(axis=1)
    is_long = counts[:, :2].prod(axis=1) * node_bytes >= _LONG_STRETCH
    return counts.prod(axis=1).sum() == lattice.box.size and bool((is_unbroken | is_long).all())


def _trade(comm: Comm, partition: Boxes, held: np.ndarray, wanted: dict[int, Box]) -> np.ndarray | None:
    """Each rank in `wanted` gets its box from the owners."""
    own, requests, arrivals = partition.box(comm.rank), list[Any](), []
    box, entry = wanted.get(comm.rank), held.shape[len(own.shape) :]
    for owner in partition.meeting(box) if box else ():
        part = wanted[comm.rank] & partition.box(owner)
        if owner == comm.rank:
            arrivals.append((part, held[part.within(own)]))
        else:
            arrivals.append((part, np.empty(part.shape + entry, held.dtype)))
            requests.append(comm.Irecv(arrivals[-1][1], owner, _TAG))
    parts = ((taker, own & theirs) for taker, theirs in wanted.items() if taker != comm.rank)
    parcels = [(taker, np.ascontiguousarray(held[part.within(own)])) for taker, part in parts if part.size]
    requests += [comm.Isend(parcel, taker, _TAG) for taker, parcel in parcels]
    for request in requests:
        request.Wait()
    if not box:
        return None
    piece = np.zeros(box.shape + entry, held.dtype)
    for part, arrived in arrivals:
        piece[part.within(box)] = arrived
    return piece
