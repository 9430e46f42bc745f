"""Fragments: the sets of nodes that the remaining bonds hold together."""

from typing import NamedTuple

import numpy as np

from pdmpi.output.sampler import Sampler
from pdmpi.specimen.body.pieces import find_pieces


class Fragments(NamedTuple):
    """They are numbered from 1, by falling count of nodes, and then by their lowest node."""

    numbers: np.ndarray  # a field; 0 in voids and ghosts
    table: dict[str, np.ndarray]  # the same on all ranks: nodes, mass, and the centre's place and velocity


def find_fragments(at: Sampler) -> Fragments:
    """Collective."""
    body, state, comm, d = at.body, at.state, at.body.comm, at.dimension
    labels = find_pieces(body, state.displacement)
    places = np.flatnonzero(labels[0])
    own, slots = np.unique(labels[0, places], return_inverse=True)
    mass = np.broadcast_to(body.density_at(places), places.shape) * body.lattice.cell_volume
    centres = body.lattice.points(body.layout.indices(places)) + state.displacement[:, places]
    parts = [np.bincount(slots, w) for w in (None, mass, *mass * centres, *mass * state.velocity[:, places])]
    least, whole = np.unique(np.hstack(comm.allgather(own)), return_inverse=True)
    nodes, masses, *moments = (
        np.bincount(whole, part) for part in np.hstack(comm.allgather(np.array(parts)))
    )
    order = np.lexsort([least, -nodes])
    labels[0, places] = np.argsort(order)[np.searchsorted(least, own)][slots] + 1
    names = [*"xyz"[:d], *(f"v{axis}" for axis in "xyz"[:d])]
    table = {"nodes": nodes.astype(int), "mass": masses} | {
        n: m / masses for n, m in zip(names, moments, strict=True)
    }
    return Fragments(labels, {name: column[order] for name, column in table.items()})
