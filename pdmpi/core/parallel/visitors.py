"""Nodes of other ranks, and images of any rank's, that have come near this rank's, wherever they began."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .agreement import Comm

_TAG = 7102


class Image(NamedTuple):
    """A copy of the lattice, in which a point lies at signs × point + shift. Each is (d,)."""

    copy: np.ndarray
    signs: np.ndarray
    shift: np.ndarray


class Visitors:
    """Collective. A rank's members are its own points (d, n), and then the others within a distance."""

    def __init__(
        self, comm: Comm, points: np.ndarray, distance: float, images: Callable[[np.ndarray], Sequence[Image]]
    ) -> None:
        """`images` gives those that matter for all ranks' points, from the size of the box round them."""
        self._comm, self.own = comm, points.shape[1]
        boxes = np.array(
            comm.allgather((points.min(axis=1, initial=np.inf), points.max(axis=1, initial=-np.inf)))
        )
        filled = (boxes[:, 0] <= boxes[:, 1]).all(axis=1)
        boxes[~filled], filled = 0, filled & filled[comm.rank]
        parts: dict[int, list[tuple[np.ndarray, Image]]] = {}
        for image in images(np.ptp(boxes, axis=(0, 1)) + distance):
            moved = np.sort(boxes * image.signs + image.shift, axis=1)
            # Either way round, so that both ranks of a pair come to the same answer.
            near = _meet(moved[comm.rank], boxes, distance) | _meet(boxes[comm.rank], moved, distance)
            for rank in np.flatnonzero(near & filled).tolist():
                if rank != comm.rank or image.copy.any():
                    there = points.T * image.signs + image.shift
                    inside = (boxes[rank, 0] - distance <= there) & (there <= boxes[rank, 1] + distance)
                    parts.setdefault(rank, []).append((np.flatnonzero(inside.all(axis=1)), image))
        self._sent = {rank: np.hstack([sent for sent, _ in parts[rank]]) for rank in sorted(parts)}
        copies = self._swap(
            {r: np.hstack([np.tile(i.copy[:, None], len(sent)) for sent, i in parts[r]]) for r in self._sent}
        )
        self.copies = np.hstack([np.zeros(points.shape, np.int64), *copies])  # of each member
        self._ends = self.own + np.cumsum([0, *(part.shape[1] for part in copies)])

    def gather(self, values: np.ndarray) -> np.ndarray:
        """From (..., own points) to (..., members). It waits for the near ranks only."""
        if not self._sent:
            return values
        parcels = {rank: values[..., sent] for rank, sent in self._sent.items()}
        return np.concatenate([values, *self._swap(parcels)], -1)

    def send_home(self, members: np.ndarray, *values: np.ndarray) -> list[np.ndarray]:
        """Takes values (..., n) for members to their owners: gives own points, and values."""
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


def _meet(box: np.ndarray, boxes: np.ndarray, distance: float) -> np.ndarray:
    return np.asarray(((box[0] - boxes[:, 1] <= distance) & (boxes[:, 0] - box[1] <= distance)).all(axis=1))
