"""Non-blocking exchange of ghost layers."""

from collections.abc import Callable
from operator import is_
from typing import Any, NamedTuple

import numpy as np

from ..lattice import PACK, Box
from .agreement import Comm
from .partition import Partition

_TAG = 7101
_UNATTENDED = 1 << 15  # nodes swept between calls to MPI, which may move a long message only inside one
_MOST_CALLS = 8


class _Messages(NamedTuple):
    fields: tuple[np.ndarray, ...]
    buffers: list[tuple[np.ndarray, ...]]  # the outbox and inbox of each link
    packing: list[tuple[np.ndarray, np.ndarray]]  # targets and sources
    unpacking: list[tuple[np.ndarray, np.ndarray]]


class Halo:
    """`interior` are boxes that can be computed without ghosts; `edges` are the rest of the rank's box."""

    def __init__(
        self, comm: Comm, partition: Partition, view: Callable[[np.ndarray, Box], np.ndarray]
    ) -> None:
        from mpi4py import MPI

        self._comm, self._view, self._requests = comm, view, list[Any]()
        self._test_all, self._wait_all = MPI.Request.Testall, MPI.Request.Waitall
        own, reach, lattice = partition.box(comm.rank), partition.reach, partition.lattice
        self._links = [
            (rank, own & partition.box(rank).grown(reach), partition.box(rank) & own.grown(reach))
            for rank in partition.neighbours(comm.rank)
        ]
        self._latest: dict[int, _Messages] = {}  # by the number of components
        interior, edges = own, []
        for axis in lattice.axes:
            low, high, grain = own.lower[axis], own.upper[axis], PACK if axis == lattice.axes[-1] else 1
            below = any(received.lower[axis] < low for *_, received in self._links)
            above = any(received.upper[axis] > high for *_, received in self._links)
            start = min(low + -(-reach // grain) * grain, high) if below else low
            end = max((high - reach) // grain * grain, start) if above else high
            edges += [interior.spanning(axis, low, start), interior.spanning(axis, end, high)]
            interior = interior.spanning(axis, start, end)
        self.edges = [box for box in edges if box.size]
        most = max(_UNATTENDED, interior.size // _MOST_CALLS) if self._links else interior.size
        self.interior = list(lattice.chunks(interior, most))

    def start(self, *fields: np.ndarray) -> None:
        """Collective. Send this rank's edges of fields (components, size), in one message a neighbour."""
        if not self._links:
            return
        _, buffers, packing, self._unpacking = self._messages(fields)
        for target, source in packing:
            target[...] = source
        for (rank, *_), (outbox, inbox) in zip(self._links, buffers, strict=True):
            self._requests += [self._comm.Irecv(inbox, rank, _TAG), self._comm.Isend(outbox, rank, _TAG)]

    def progress(self) -> None:
        """Keep the messages moving."""
        if self._requests:
            self._test_all(self._requests)

    def finish(self) -> None:
        """Collective. Wait for the neighbours' edges, and put them in the fields' ghosts."""
        if self._requests:
            self._wait_all(self._requests)
            self._requests.clear()
            for target, source in self._unpacking:
                target[...] = source

    def exchange(self, *fields: np.ndarray) -> None:
        """Collective."""
        self.start(*fields)
        self.finish()

    def _messages(self, fields: tuple[np.ndarray, ...]) -> _Messages:
        count = sum(map(len, fields))
        latest = self._latest.get(count)
        if latest and all(map(is_, fields, latest.fields)):
            return latest
        buffers = (
            latest.buffers
            if latest
            else [tuple(np.empty((count, *box.shape)) for box in boxes) for _, *boxes in self._links]
        )
        packing, unpacking = [], []
        for (_, sent, received), (outbox, inbox) in zip(self._links, buffers, strict=True):
            for field in fields:
                packing.append((outbox[: len(field)], self._view(field, sent)))
                unpacking.append((self._view(field, received), inbox[: len(field)]))
                outbox, inbox = outbox[len(field) :], inbox[len(field) :]
        self._latest[count] = _Messages(fields, buffers, packing, unpacking)
        return self._latest[count]
