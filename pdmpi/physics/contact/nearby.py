"""The nodes that are near a tool, found anew only when they may have changed."""

from typing import NamedTuple

import numpy as np

from pdmpi.specimen.body import Body, State

from .radii import Radii
from .solids import Solid

NEAR = 2.0  # spacings from a node to the tool; no node's radius is more than one
_SKIN = 2.0  # spacings more


class Candidates(NamedTuple):
    keys: np.ndarray  # rising numbers in the whole lattice
    places: np.ndarray  # in a field
    points: np.ndarray
    radii: np.ndarray


class Nearby:
    """It gives all owned nodes that are NEAR, and others; so the forces do not depend on when it looks."""

    def __init__(self, body: Body, solid: Solid, radii: Radii) -> None:
        self._body, self._solid, self._radii = body, solid, radii
        self._moved, self._centre = np.inf, np.zeros((body.lattice.dimension, 1))

    def have_moved(self, distance: float) -> None:
        """No node has gone further than this since the last call."""
        self._moved += distance

    def nodes(self, state: State, centre: np.ndarray) -> Candidates:
        if not self._moved + np.linalg.norm(centre - self._centre) < _SKIN * self._body.lattice.spacing:
            self._moved, self._centre, self._found = 0.0, centre, self._search(state, centre)
        return self._found

    def distance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As the solid's, to its nearest periodic copy."""
        lattice = self._body.lattice
        if lattice.periodic:
            points = np.array([lattice.shortest(along, axis) for axis, along in enumerate(points)])
        return self._solid.distance(points)

    def _search(self, state: State, centre: np.ndarray) -> Candidates:
        body, layout, lattice, parts = self._body, self._body.layout, self._body.lattice, []
        sight = (NEAR + _SKIN) * lattice.spacing
        for box in lattice.chunks(layout.owned):
            moves, close = layout.view(state.displacement, box), layout.view(body.solid, box)[0].copy()
            for axis, along in enumerate(lattice.coordinates(box)):
                close &= (
                    abs(lattice.shortest(moves[axis] + (along - centre[axis]), axis))
                    < self._solid.extent[axis] + sight
                )
            indices = box.chosen(close)
            points = lattice.points(indices) + moves[:, close]
            parts.append(indices[:, self.distance(points - centre)[0] < sight])
        indices = np.hstack(parts)
        keys = lattice.keys(indices)
        indices = indices[:, np.argsort(keys)]
        return Candidates(
            np.sort(keys), layout.flat(indices), lattice.points(indices), self._radii.of(indices)
        )
