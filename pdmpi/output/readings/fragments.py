"""Fragments: the sets of nodes that the remaining bonds hold together."""

from typing import NamedTuple

import numpy as np

from pdmpi.output.sampler import Sampler
from pdmpi.specimen.body.connectivity import Connectivity


class Fragments(NamedTuple):
    """They are numbered from 1, by falling count of nodes, and then by their lowest node."""

    numbers: np.ndarray  # a field; 0 in voids and ghosts
    table: dict[str, np.ndarray]  # the same on all ranks: nodes, mass, and the centre's place and velocity


def find_fragments(at: Sampler) -> Fragments:
    """Collective."""
    body, state, comm, d = at.body, at.state, at.body.comm, at.dimension
    labels, crossings = _own_pieces(at)
    places = np.flatnonzero(labels[0])
    own, count = labels[0, places] - 1, int(labels.max())
    first = sum(comm.allgather(count)[: comm.rank])
    labels[0, places] += first
    body.halo.exchange(labels)
    links = np.hstack(comm.allgather(np.unique(labels[0, crossings] - 1, axis=1)))
    indices = body.layout.indices(places)
    mass = np.broadcast_to(body.density_at(places), places.shape) * body.lattice.cell_volume
    centres = body.lattice.points(indices) + state.displacement[:, places]
    parts = [
        np.bincount(own, w, count) for w in (None, mass, *mass * centres, *mass * state.velocity[:, places])
    ]
    lowest = np.full(count, body.lattice.box.size)
    np.minimum.at(lowest, own, body.lattice.keys(indices))
    sums, lowest = (np.hstack(comm.allgather(np.array(part))) for part in (parts, lowest))
    whole = _components(len(lowest), links)
    nodes, masses, *moments = (np.bincount(whole, part) for part in sums)
    np.minimum.at(least := np.full(len(nodes), body.lattice.box.size), whole, lowest)
    order = np.lexsort([least, -nodes])
    labels[:] = 0
    labels[0, places] = np.argsort(order)[whole[first + own]] + 1
    names = [*"xyz"[:d], *(f"v{axis}" for axis in "xyz"[:d])]
    table = {"nodes": nodes.astype(int), "mass": masses} | {
        n: m / masses for n, m in zip(names, moments, strict=True)
    }
    return Fragments(labels, {name: column[order] for name, column in table.items()})


def _own_pieces(at: Sampler) -> tuple[np.ndarray, np.ndarray]:
    """A field of labels from 1, and the places (2, n) at the ends of the bonds that lead to other ranks."""
    body, layout, connectivity = at.body, at.body.layout, Connectivity(at.body)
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
        asked[asked] = ~connectivity.bonds(indices[:, asked], column).failed(at.state.displacement)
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
