"""Which bonds still join their nodes, asked of single bonds rather than summed over families."""

import numpy as np

from ..kernels import BondSet
from ..lattice import PACK, Box
from ..model import Bond
from .body import Body

_FAILED = 0.95  # the damage past which a bond with a history joins nothing
_PARTED = 3.0  # likewise the severity, for a bond that remembers nothing


class Joints:
    """A bond is an owned node's indices (d, n), and a column of the medium's sets."""

    def __init__(self, body: Body) -> None:
        self._body, self._medium, self._reach = body, body.medium, body.law.stencil.reach
        self.offsets = body.law.stencil.offsets[:, body.medium.order]
        self.weighted = body.law.stencil.weights[body.medium.order] > 0
        self._columns = np.full([2 * self._reach + 3] * len(self.offsets), -1)
        self._columns[tuple(self.offsets + self._reach + 1)] = np.arange(len(self.weighted))

    def columns(self, offsets: np.ndarray) -> np.ndarray:
        """−1 for those beyond the horizon."""
        return self._columns[tuple(np.clip(offsets + self._reach + 1, 0, 2 * self._reach + 2))]

    def bits(self, bonds: BondSet, indices: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each, a place in the set's flattened masks and the bit there. These never move."""
        layout = self._body.layout
        *across, along = (indices.T - layout.owned.lower).T[list(layout.lattice.axes)]
        slots = bonds.slots[(*across, *[0] * (2 - len(across)), along // PACK)]
        return slots * np.int64(len(self.weighted)) + columns, (1 << along % PACK).astype(np.uint16)

    def among(self, bonds: BondSet, indices: np.ndarray, columns: np.ndarray) -> np.ndarray:
        words, bits = self.bits(bonds, indices, columns)
        return bonds.masks.take(words) & bits > 0

    def holding(self, indices: np.ndarray, columns: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Whether each is intact and has not failed. The displacement needs current ghosts."""
        law, holds = self._body.law, self.among(self._medium.intact, indices, columns)
        if law.has_history or not law.can_break:
            places, columns = self._body.layout.flat(indices[:, holds]), columns[holds]
            holds[holds] = (
                ~self.spent(places, columns) if law.has_history else ~self._parted(places, columns, u)
            )
        return holds

    def spent(self, places: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """For a law with a history: whether the bonds at these places of a field have failed."""
        history = self._medium.history
        assert history
        values = history.values[history.rows[0, places], columns]
        if (spent := values != 0).any():
            bond = self._bond(places[spent], columns[spent])
            bond.history = values[spent].astype(float)
            spent[spent] = self._body.law.damage(bond, 0 * bond.history) > _FAILED
        return spent

    def exposed(self, within: float, at_first: bool = False) -> np.ndarray:
        """The keys of the owned nodes that lack a bond of at most so many spacings, for good."""
        body, medium, layout = self._body, self._medium, self._body.layout
        short, found = np.flatnonzero((self.offsets**2).sum(axis=0) <= within**2), []
        bonds = medium.initial if at_first else medium.intact
        for box in body.lattice.chunks(layout.owned):
            lacking = ~bonds.has_all(box, short) & layout.view(body.solid, box)[0]
            if medium.history and not at_first:
                asked = (layout.view(medium.history.rows, box)[0] > 0) & ~lacking
                places = layout.flat(_indices(box, asked))
                spent = self.spent(places.repeat(len(short)), np.tile(short, len(places)))
                lacking[asked] = spent.reshape(-1, len(short)).any(axis=1)
            found.append(body.lattice.keys(_indices(box, lacking)))
        return np.sort(np.concatenate(found))

    def _parted(self, places: np.ndarray, columns: np.ndarray, u: np.ndarray) -> np.ndarray:
        bond, law = self._bond(places, columns), self._body.law
        bond.eta = list(u[:, places + self._shifts(columns)] - u[:, places])
        return np.greater(law.severity(bond, law.strain(bond)), _PARTED)

    def _shifts(self, columns: np.ndarray) -> np.ndarray:
        return (self._body.layout.strides @ self.offsets)[columns]

    def _bond(self, places: np.ndarray, columns: np.ndarray) -> Bond:
        stencil, numbers, zoning = self._body.law.stencil, self._medium.order[columns], self._medium.zoning
        xi = stencil.xi[:, numbers]
        bond = Bond(list(xi), stencil.lengths[numbers], stencil.weights[numbers], list(0 * xi))
        if zoning:
            pairs = zoning.zones[0, places], zoning.zones[0, places + self._shifts(columns)]
            bond.inverse_critical_ratio, bond.ductility_ratio = (
                zoning.inverse_critical_ratio[pairs],
                zoning.ductility_ratio[pairs],
            )
            bond.critical_ratio = 1 / bond.inverse_critical_ratio
        return bond


def _indices(box: Box, chosen: np.ndarray) -> np.ndarray:
    return np.array(np.nonzero(chosen)[::-1]) + np.array(box.lower)[:, None]
