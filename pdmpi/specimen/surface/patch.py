"""The nodes round a point, whose weighted mean motion is that point's."""

from typing import NamedTuple

import numpy as np

from pdmpi.core.lattice import Box
from pdmpi.core.parallel import total
from pdmpi.specimen.body.body import Body

_RADIUS = 2  # horizons, over which a point's force is spread
_TOUCHING = 1.25  # spacings, within which the nearest node must lie


class Patch(NamedTuple):
    indices: np.ndarray  # (d, n); a node comes again for each of its images
    weights: np.ndarray  # (d, n), for each component


def find_patch(body: Body, point: np.ndarray) -> Patch | None:
    """Collective, and the same on all ranks. None if the point is off the body.

    No rigid turn about the point changes the means, even at a corner.
    """
    lattice, nodes, d = body.lattice, body.nodes, len(point)
    radius, centre = _RADIUS * body.law.stencil.reach, (point - lattice.lower) / lattice.spacing - 0.5
    corner = np.floor(
        np.clip(centre, np.subtract(lattice.whole.lower, radius + 2), np.add(lattice.whole.upper, radius + 2))
    ).astype(int)
    indices = (
        Box(tuple(corner.tolist()), tuple((corner + 2).tolist())).grown(radius) & lattice.whole
    ).indices()
    sources = lattice.nearest(indices)
    levers, kinds = (indices - centre[:, None]) / radius, body_numbers(body, sources)
    # Of nodes that are as near, one in the box.
    distances = np.linalg.norm(levers, axis=0) + 1e-9 * ~lattice.box.holds(indices) + 2 * (kinds == 0)
    if not distances.min(initial=np.inf) * radius < _TOUCHING:
        return None
    nearest = distances.argmin()
    seen = (distances < 1) & (kinds == kinds[nearest])
    for barrier in nodes.barriers:
        seen[seen] = ~barrier.cuts(
            lattice.points(indices[:, [nearest] * seen.sum()]), lattice.points(indices[:, seen])
        )
    levers, weights = levers[:, seen], np.empty((d, seen.sum()))
    bump = (1 - (levers**2).sum(axis=0)) ** 2
    for axis in range(d):
        basis = np.vstack([np.ones(len(bump)), np.delete(levers, axis, axis=0)])
        weights[axis] = np.linalg.lstsq((basis * bump) @ basis.T, np.eye(d)[0], rcond=1e-9)[0] @ basis * bump
    weights /= weights.sum(axis=1, keepdims=True)
    return Patch(sources[:, seen], weights * lattice.signs(lattice.copies(indices[:, seen])))


def body_numbers(body: Body, indices: np.ndarray) -> np.ndarray:
    """Collective. 0 in a void; else 1, and more by the number of a zone that is a body of its own."""
    own, kinds = body.layout.owned.holds(indices), np.zeros(indices.shape[1], np.int64)
    places = body.layout.flat(indices[:, own])
    kinds[own] = body.solid[0, places]
    separate = body.properties.bodies
    kinds[own] *= 1 + separate[body.properties.zones_at(places)]
    return total(body.comm, kinds)
