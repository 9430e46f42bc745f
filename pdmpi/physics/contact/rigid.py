"""The pieces of a body, each taken as rigid. Vectors have three components in 2D too, and come last."""

import numpy as np

from pdmpi.core.parallel import largest, total
from pdmpi.core.parallel.agreement import Comm
from pdmpi.specimen.body import Body

from .pairs import sums

_DIGITS = 2.0**26  # of a part of a term, so that as many terms add without rounding
_CELL = 1e-6  # spacings², the radius of gyration that lets a single node turn


class RigidPieces:
    """Collective. Those with some rising `labels`, from a field of labels, at a displacement and a velocity.

    A twist is a velocity and a spin about the piece's centre, and a wrench is a force and a moment.
    """

    def __init__(
        self,
        body: Body,
        field: np.ndarray,
        labels: np.ndarray,
        u: np.ndarray,
        v: np.ndarray,
        held: np.ndarray,
    ) -> None:
        """`held` are the places in a flattened vector field that constraints hold."""
        lattice, d, count = body.lattice, body.lattice.dimension, len(labels)
        self._body, self._places = body, np.flatnonzero(np.isin(field, labels))
        self._slots, indices = np.searchsorted(labels, field[self._places]), body.layout.indices(self._places)
        self._origins = lattice.points(lattice.indices(labels - 1)).T
        self._points = lattice.points(indices) + u[:, self._places]
        rows = np.vstack(
            [np.ones(len(self._slots)), self._points - self._origins.T[:, self._slots], v[:, self._places]]
        )
        terms = (rows[: d + 1] * body.density_at(self._places))[:, None] * rows
        moments = exact_sums(body.comm, self._slots, terms.reshape((d + 1) * len(rows), -1), count)
        moments = moments.reshape(count, d + 1, -1)
        self._masses = moments[:, 0, 0]  # in cells' volumes, as forces are densities
        means = moments / self._masses[:, None, None]
        central = means[:, 1:, 1:] - means[:, 1:, :1] * means[:, :1, 1:]
        spread, whirl = (np.pad(m, [(0, 0), (0, 3 - d), (0, 3 - d)]) for m in np.split(central, 2, axis=2))
        self.centres = in_space(self._origins + means[:, 0, 1 : d + 1])
        size = np.einsum("naa->n", spread) + _CELL * lattice.spacing**2
        # With images a piece may go on past a side, and then cannot turn.
        self._turning = np.linalg.inv(size[:, None, None] * np.eye(3) - spread) * (not lattice.has_images)
        spin = np.einsum("nab,nb->na", self._turning, (whirl - whirl.swapaxes(1, 2))[:, [1, 2, 0], [2, 0, 1]])
        self.twists = np.hstack([in_space(means[:, 0, d + 1 :]), spin])
        # Along an axis on which it is gripped, a piece moves as its grips do, and they take its braking.
        self._held = held[np.isin(field[held % len(field)], labels)]
        axes, places = np.divmod(self._held, len(field))
        self._grips = 3 * np.searchsorted(labels, field[places]) + axes
        own = np.array([np.ones(len(axes)), v.take(self._held)])
        self._counts, speeds = exact_sums(body.comm, self._grips, own, 3 * count).T.reshape(2, count, 3)
        walled = np.zeros((count, 3))
        for axis, side in lattice.mirrors:
            walled[self._slots[indices[axis] == (side > 0) * (lattice.counts[axis] - 1)], axis] = 1
        if body.boundary == "clamped":
            walled[
                self._slots[((indices.T == 0) | (np.equal(indices.T + 1, lattice.counts))).any(axis=1)]
            ] = 1
        loose = total(body.comm, walled) + self._counts == 0
        self._mobile = np.hstack([loose, loose.all(axis=1)[:, None].repeat(3, axis=1)])
        self.twists *= self._mobile
        self.twists[:, :3] += speeds / np.maximum(self._counts, 1)

    def accelerations(self, slots: np.ndarray, wrenches: np.ndarray) -> np.ndarray:
        """The rates of change of some pieces' twists."""
        spins = np.einsum("nab,nb->na", self._turning[slots], wrenches[:, 3:])
        return np.hstack([wrenches[:, :3], spins]) / self._masses[slots, None] * self._mobile[slots]

    def spread(self, slots: np.ndarray, wrenches: np.ndarray, force: np.ndarray) -> None:
        """Adds them to a field, by the nodes' masses, so that they strain nothing."""
        rates = sums(slots, self.accelerations(slots, wrenches).T, len(self._masses)).T[self._slots]
        arms = in_space(self._points.T) - self.centres[self._slots]
        accelerations = (rates[:, :3] + np.cross(rates[:, 3:], arms)).T[: len(force)]
        force[:, self._places] += accelerations * self._body.density_at(self._places)
        on_grips = sums(slots, wrenches[:, :3].T, len(self._masses)).T / np.maximum(self._counts, 1)
        force.reshape(-1)[self._held] += on_grips.take(self._grips)


def in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def exact_sums(comm: Comm, slots: np.ndarray, terms: np.ndarray, count: int) -> np.ndarray:
    """Collective. (count, rows): the sums of all ranks' terms (rows, n) by slot, whose order cannot show."""
    unit = np.ldexp(1 / _DIGITS, np.frexp(largest(comm, abs(terms).max(axis=1, initial=0)))[1].clip(-900))[
        :, None
    ]
    high = np.rint(scaled := terms / unit)
    parts = total(comm, [sums(slots, part, count) for part in (high, np.rint((scaled - high) * _DIGITS))])
    return np.asarray(((parts[0] + parts[1] / _DIGITS) * unit).T)
