"""Nodes of other ranks that have come near this rank's, wherever they began."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .agreement import Comm

_TAG = 7102


class Visitors:
    """Collective. A rank's crowd is its own points (d, n), and then those of others within a distance."""

    def __init__(self, comm: Comm, points: np.ndarray, distance: float) -> None:
        self._comm, self.own = comm, points.shape[1]
        box = (
            points.min(axis=1, initial=np.inf) - distance / 2,
            points.max(axis=1, initial=-np.inf) + distance / 2,
        )
        lower, upper = np.array(comm.allgather(box)).swapaxes(0, 1)
        near = np.all((lower <= box[1]) & (box[0] <= upper), axis=1) & (np.arange(comm.size) != comm.rank)
        self._sent = {
            rank: np.flatnonzero(
                np.all(
                    (lower[rank] - distance / 2 <= points.T) & (upper[rank] + distance / 2 >= points.T),
                    axis=1,
                )
            )
            for rank in np.flatnonzero(near).tolist()
        }
        counts = self._swap({rank: len(sent) for rank, sent in self._sent.items()})
        self._ends = self.own + np.cumsum([0, *counts])

    def gather(self, values: np.ndarray) -> np.ndarray:
        """From (..., own points) to (..., crowd). It waits for the near ranks only."""
        if not self._sent:
            return values
        return np.concatenate(
            [values, *self._swap({rank: values[..., sent] for rank, sent in self._sent.items()})], -1
        )

    def send_home(self, members: np.ndarray, *values: np.ndarray) -> list[np.ndarray]:
        """Takes values (..., n) for members of the crowd to their owners: gives own points, and values."""
        if not self._sent:
            return [members, *values]
        homes, parcels = np.searchsorted(self._ends, members, "right"), {}
        for home, rank in enumerate(self._sent, 1):
            parcels[rank] = [
                members[homes == home] - self._ends[home - 1],
                *(v[..., homes == home] for v in values),
            ]
        parts = [[part[..., homes == 0] for part in (members, *values)]]
        for sent, (places, *theirs) in zip(self._sent.values(), self._swap(parcels), strict=True):
            parts.append([sent[places], *theirs])
        return [np.concatenate(pieces, axis=-1) for pieces in zip(*parts, strict=True)]

    def _swap(self, parcels: Mapping[int, Any]) -> list[Any]:
        requests = [self._comm.isend(parcel, rank, _TAG) for rank, parcel in parcels.items()]
        received = [self._comm.recv(source=rank, tag=_TAG) for rank in parcels]
        for request in requests:
            request.wait()
        return received
