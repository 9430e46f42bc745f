"""The sets of nodes that the remaining bonds hold together."""

import numpy as np

from .body import Body
from .connectivity import Connectivity


def find_pieces(body: Body, u: np.ndarray | None) -> np.ndarray:
    """Collective. A field with one more than the lowest key in each node's piece, and 0 in voids and ghosts.

    Without a displacement, only bonds that have failed for good are gone.
    """
    comm, (labels, crossings) = body.comm, _own_pieces(body, u)
    places = np.flatnonzero(labels[0])
    own, count = labels[0, places] - 1, int(labels.max())
    first = sum(comm.allgather(count)[: comm.rank])
    labels[0, places] += first
    body.halo.exchange(labels)
    links = np.hstack(comm.allgather(np.unique(labels[0, crossings] - 1, axis=1)))
    lowest = np.full(count, body.lattice.box.size)
    np.minimum.at(lowest, own, body.lattice.keys(body.layout.indices(places)))
    lowest = np.hstack(comm.allgather(lowest))
    whole = _components(len(lowest), links)
    np.minimum.at(least := np.full(len(lowest), body.lattice.box.size), whole, lowest)
    labels[:] = 0
    labels[0, places] = least[whole[first + own]] + 1
    return labels


def _own_pieces(body: Body, u: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """A field of labels from 1, and the places (2, n) at the ends of the bonds that lead to other ranks."""
    layout, connectivity = body.layout, Connectivity(body)
    labels, places = layout.zeros(1, np.int64), np.flatnonzero(body.solid[0])
    labels[0, places] = np.arange(len(places)) + 1
    indices, crossings = layout.indices(places), [np.zeros((2, 0), np.int64)]
    forward = [
        c
        for c, offset in enumerate(connectivity.offsets.T)
        if connectivity.weighted[c] and tuple(offset) > tuple(-offset)
    ]
    # The shortest bonds join nearly everything, and leave few to be asked about the others.
    for column in sorted(forward, key=lambda column: abs(connectivity.offsets[:, column]).sum()):
        offset = connectivity.offsets[:, column]
        others, ends = places + layout.strides @ offset, indices + offset[:, None]
        here = layout.owned.holds(ends)
        asked = ~here & body.lattice.whole.holds(ends)
        asked[here] = labels[0, places[here]] != labels[0, others[here]]
        asked[asked] = ~connectivity.bonds(indices[:, asked], column).failed(u)
        crossings.append(np.array([places[asked & ~here], others[asked & ~here]]))
        if (asked := asked & here).any():
            links = labels[0, np.array([places[asked], others[asked]])] - 1
            labels[0, places] = _components(int(labels.max()), links)[labels[0, places] - 1] + 1
    return labels, np.hstack(crossings)


def _components(count: int, links: np.ndarray) -> np.ndarray:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(links.shape[1], bool), tuple(links)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)
