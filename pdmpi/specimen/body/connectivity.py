"""Which bonds still join their nodes, asked of single bonds rather than summed over families."""

from collections.abc import Callable

import numpy as np

from pdmpi.compute import BondSet
from pdmpi.core.lattice import PACK, Box
from pdmpi.materials import Bond
from pdmpi.materials.law import dot

from .body import Body
from .bonds import Finder

_FAILED = 0.95  # the damage past which a bond with a history joins nothing
PARTED = 3.0  # likewise the severity, for a bond that remembers nothing


class Joints:
    """A bond is an owned node's indices (d, n), and a column of the medium's sets."""

    def __init__(self, body: Body) -> None:
        self._body, self._medium, self._reach = body, body.medium, body.law.stencil.reach
        self.offsets = body.law.stencil.offsets[:, body.medium.order]
        self.weighted = body.law.stencil.weights[body.medium.order] > 0
        self._columns = np.full([2 * self._reach + 3] * len(self.offsets), -1)
        self._columns[tuple(self.offsets + self._reach + 1)] = np.arange(len(self.weighted))
        beyond = np.argwhere(self._columns < 0) - self._reach - 1
        squares = (beyond**2).sum(axis=1)
        self.family = float(squares[squares > 0].min() - 1) ** 0.5  # every offset so short is a bond's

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

    def exposed(self, within: float, within_box: float = 0.0) -> np.ndarray:
        """The keys of the owned nodes that begin without a bond of at most so many spacings.

        For bonds that stay in the box it may be a greater length.
        """
        nodes, initial, short = self._body.nodes, self._medium.initial, self._short(within)
        longer = self._short(max(within, within_box))

        def lacking(box: Box) -> np.ndarray:
            around = box.grown(self._reach)
            inside = nodes.lattice.whole.holds(around.indices()).reshape(around.shape)
            possible = Finder(nodes, self.offsets[:, longer]).joining(box, inside)
            words = np.concatenate([~initial.words(box, short), possible & ~initial.words(box, longer)], -1)
            return initial.any_of(box, words) & nodes.solid(box)

        return self._chosen(lacking)

    def cut(self) -> np.ndarray:
        """Likewise those that begin without a bond to some material within the horizon."""
        nodes, initial = self._body.nodes, self._medium.initial

        def lacking(box: Box) -> np.ndarray:
            whole = Finder(nodes, self.offsets).joining(box, nodes.solid(box.grown(self._reach)))
            return initial.any_of(box, whole & ~initial.words(box))

        return self._chosen(lacking)

    def cracked(self, within: float) -> np.ndarray:
        """Likewise those that have since lost a bond of at most so many spacings, for good."""
        medium, layout, short = self._medium, self._body.layout, self._short(within)

        def lacking(box: Box) -> np.ndarray:
            lost = medium.intact.any_of(
                box, medium.initial.words(box, short) ^ medium.intact.words(box, short)
            )
            if medium.history:
                asked = (layout.view(medium.history.rows, box)[0] > 0) & ~lost
                places = layout.flat(box.chosen(asked))
                spent = self.spent(places.repeat(len(short)), np.tile(short, len(places)))
                lost[asked] = spent.reshape(-1, len(short)).any(axis=1)
            return lost

        return self._chosen(lacking)

    def _short(self, within: float) -> np.ndarray:
        return np.flatnonzero((self.offsets**2).sum(axis=0) <= within**2)

    def _chosen(self, choose: Callable[[Box], np.ndarray]) -> np.ndarray:
        lattice = self._body.lattice
        found = [lattice.keys(box.chosen(choose(box))) for box in lattice.chunks(self._body.layout.owned)]
        return np.sort(np.concatenate(found))

    def _parted(self, places: np.ndarray, columns: np.ndarray, u: np.ndarray) -> np.ndarray:
        bond, law = self._bond(places, columns), self._body.law
        others = places + self._shifts(columns)
        bond.eta = list(u[:, others] - u[:, places])
        if (strain := self._medium.mean_strain) is not None:
            bond.eta = [eta + dot(row, bond.xi) for eta, row in zip(bond.eta, strain, strict=True)]
        if (swelling := self._medium.swelling) is not None:
            bond.eta = self._medium.shrunk(bond.xi, bond.eta, (swelling[0, places] + swelling[0, others]) / 2)
        return np.greater(law.severity(bond, law.strain(bond)), PARTED)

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
        if grading := self._medium.grading:
            others = places + self._shifts(columns)
            grading.scale(bond, lambda field: field[0, places] * field[0, others])
        return bond
