"""Non-blocking exchange of ghost layers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..lattice import Box
from .agreement import Comm
from .partition import Partition

_TAG = 7101


class Halo:
    """`interior` can be computed without ghosts; `edges` are the rest of the rank's box."""

    def __init__(
        self, comm: Comm, partition: Partition, view: Callable[[np.ndarray, Box], np.ndarray]
    ) -> None:
        self._comm, self._view = comm, view
        own, reach, lattice = partition.box(comm.rank), partition.reach, partition.lattice
        self._links = [
            (rank, own & partition.box(rank).grown(reach), partition.box(rank) & own.grown(reach))
            for rank in partition.neighbours(comm.rank)
        ]
        self._buffers: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
        self._requests: list[Any] = []
        self.interior, edges = own, []
        for axis in lattice.axes[:-1]:
            low, high = own.lower[axis], own.upper[axis]
            start = min(low + reach, high) if low > 0 else low
            end = max(high - reach, start) if high < lattice.counts[axis] else high
            edges += [self.interior.spanning(axis, low, start), self.interior.spanning(axis, end, high)]
            self.interior = self.interior.spanning(axis, start, end)
        self.edges = [box for box in edges if box.size]

    def start(self, *fields: np.ndarray) -> None:
        """Collective. Send this rank's edges of fields (components, size), in one message a neighbour."""
        count = sum(map(len, fields))
        if count not in self._buffers:
            self._buffers[count] = [
                (np.empty((count, *sent.shape)), np.empty((count, *received.shape)))
                for _, sent, received in self._links
            ]
        for (rank, sent, _), (outbox, inbox) in zip(self._links, self._buffers[count], strict=True):
            np.concatenate([self._view(field, sent) for field in fields], out=outbox)
            self._requests += [self._comm.Irecv(inbox, rank, _TAG), self._comm.Isend(outbox, rank, _TAG)]

    def finish(self, *fields: np.ndarray) -> None:
        """Collective. Wait for the neighbours' edges, and put them in the fields' ghosts."""
        while self._requests:
            self._requests.pop().Wait()
        for (*_, received), (_, inbox) in zip(self._links, self._buffers[sum(map(len, fields))], strict=True):
            for field in fields:
                self._view(field, received)[:], inbox = inbox[: len(field)], inbox[len(field) :]

    def exchange(self, *fields: np.ndarray) -> None:
        """Collective."""
        self.start(*fields)
        self.finish(*fields)
