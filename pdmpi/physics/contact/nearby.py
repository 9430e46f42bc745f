"""The nodes that are near a tool, found anew only when they may have changed."""

from typing import NamedTuple

import numpy as np

from pdmpi.core.lattice import Box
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


class Roaming:
    """Bounds on how far this rank's nodes have gone. All tools share it, so that none looks at every node."""

    def __init__(self, is_implicit: bool) -> None:
        self._is_implicit, self._time = is_implicit, np.inf
        self.stride = np.inf  # since the last look
        self._range: np.ndarray | None = None

    def look(self, state: State) -> None:
        """Only an explicit step moves the nodes by their velocity; a solver or a script need not."""
        span, self._time, self._range, self.stride = state.time - self._time, state.time, None, np.inf
        if span > 0 and not self._is_implicit:  # with room for a scheme that has changed the velocity since
            speed = float(max(state.velocity.max(), -state.velocity.min()))
            self.stride = 2 * len(state.velocity) ** 0.5 * speed * span

    def range(self, state: State) -> np.ndarray:
        """(2, d): the least and the greatest displacement."""
        if self._range is None:
            self._range = np.array([state.displacement.min(axis=1), state.displacement.max(axis=1)])
        return self._range


class Nearby:
    """It gives all owned nodes that are NEAR, and others; so the forces do not depend on when it looks."""

    def __init__(self, body: Body, solid: Solid, radii: Radii, roaming: Roaming) -> None:
        self._body, self._solid, self._radii, self._roaming = body, solid, radii, roaming
        self._moved, self._centre = np.inf, np.zeros((body.lattice.dimension, 1))

    def follow(self) -> None:
        """Call it after each of `Roaming`'s looks."""
        self._moved += self._roaming.stride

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
        body, layout, lattice = self._body, self._body.layout, self._body.lattice
        sight, parts = (NEAR + _SKIN) * lattice.spacing, [np.zeros((lattice.dimension, 0), np.int64)]
        for box in lattice.chunks(self._within_reach(state, centre, sight)):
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

    def _within_reach(self, state: State, centre: np.ndarray, sight: float) -> Box:
        """The owned nodes that may have come so near."""
        lattice, box = self._body.lattice, self._body.layout.owned
        ends = centre[:, 0] + np.outer([-1, 1], self._solid.extent + sight) - self._roaming.range(state)[::-1]
        for axis, along in enumerate(((ends - lattice.lower) / lattice.spacing).T):
            if axis not in lattice.periodic and np.isfinite(along).all():
                low, high = np.clip(along + [-1, 1], box.lower[axis], box.upper[axis])
                box = box.spanning(axis, int(low), int(high))
        return box
