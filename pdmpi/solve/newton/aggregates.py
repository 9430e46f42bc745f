"""A coarse model of the body: small rigid aggregates, parted along cracks and joined by springs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pdmpi.compute.llvm.kernels.sweep import Sweep
from pdmpi.compute.llvm.kernels.transfer import Transfer
from pdmpi.compute.llvm.kernels.visit import Visit
from pdmpi.compute.response import Response, differences
from pdmpi.core.lattice import CHUNK, Box
from pdmpi.specimen.body import Body

from .balance import Balance
from .rigid import rigid_motions

_FIRMER = 1.5  # the diagonal takes a part of every wave too; measured, this needs the fewest iterations
_REGULARISATION = (
    1e-4  # of the stiffness of the body's longest wave; keeps loose parts from making it singular
)


class Springs:
    """The bonds to a node's nearest and next nearest neighbours, as far as they are sound."""

    def __init__(self, body: Body) -> None:
        self._layout, medium, stencil = body.layout, body.medium, body.law.stencil
        self._offsets = stencil.offsets[:, (stencil.offsets**2).sum(axis=0) <= 2].T

        def terms(visit: Visit, u: Any) -> list[Any]:
            bonds = Response(medium, visit, differences(visit, u))
            sound = bonds.bond.intact & ~bonds.damaged()
            pushing = (bonds.strain < 0) & np.bool_(medium.broken_push)
            strength = np.where(sound | pushing, bonds.scale, 0.0)
            own = np.rint(np.transpose(visit.xi) / stencil.spacing)
            return [strength * np.all(own == offset, axis=1).astype(float) for offset in self._offsets]

        self._sweep = Sweep(medium, terms, medium.active, 1, len(self._offsets))

    def of(self, box: Box, displacement: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each offset, with the box's nodes' stiffness along it, relative to the base material's."""
        return zip(self._offsets, self._sweep(box, displacement).reshape(len(self._offsets), -1), strict=True)


class Aggregates:
    """Collective. Blocks of nodes about a horizon wide, each split into the parts that hold together.

    An aggregate's unknowns are its translations, and then its rotations times the blocks' width.
    """

    def __init__(self, balance: Balance, springs: Springs, transfer: Transfer) -> None:
        """It takes over the transfer, and labels its nodes anew."""
        self._balance, self._body, self._springs, self._transfer = balance, balance.body, springs, transfer
        layout, d, comm = self._body.layout, self._body.lattice.dimension, self._body.comm
        small = (
            layout.lattice.box.size < CHUNK and self._body.law.stencil.reach > 2
        )  # can afford finer blocks
        self._side, self.modes = self._body.law.stencil.reach + d - 1 - small, d * (d + 1) // 2
        self._labels, self._levers, self._count = transfer.labels, transfer.levers, 0
        axis, owned = layout.lattice.axes[0], layout.owned
        layers = self._side * -(-CHUNK * owned.counts[axis] // (owned.size * self._side))  # whole blocks
        starts = range(owned.lower[axis], owned.upper[axis], layers)
        self._centres = np.hstack(
            [self._find(owned & owned.spanning(axis, at, at + layers)) for at in starts]
        )
        self._rows = np.zeros((self._count + 1) * self.modes)
        comm.Scan(np.array(self._count), reached := np.array(0))
        self._first = int(reached) - self._count

    def loads(self, residual: np.ndarray) -> np.ndarray:
        """The forces and moments on this rank's aggregates, of a flattened field."""
        self._rows[:] = 0
        self._transfer.gather(residual, self._rows)
        return self._rows[self.modes :]

    def spread(
        self, unknowns: np.ndarray, residual: np.ndarray, diagonal: np.ndarray, out: np.ndarray
    ) -> None:
        """out = the aggregates' motion + residual / diagonal, in flattened fields."""
        self._rows[: self.modes], self._rows[self.modes :] = 0, unknowns
        self._transfer.spread(self._rows, residual, diagonal, out)

    def rigid_motions(self) -> np.ndarray:
        """Those of the whole body, (motions, this rank's unknowns)."""
        d, middle = len(self._centres), np.array(self._body.lattice.counts)[:, None] / 2
        motions = np.zeros((self.modes, self._count, self.modes))
        motions[..., :d] = rigid_motions((self._centres - middle) / self._side).swapaxes(1, 2)
        motions[range(d, self.modes), :, range(d, self.modes)] = 1
        return motions.reshape(self.modes, -1)

    def stiffness(self, index_type: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Collective. This rank's rows of the matrix, as CSR's pointers, global columns and values."""
        body, d, (lame, shear) = self._body, self._body.lattice.dimension, self._body.law.moduli
        # All the strain of a block's width is in the springs across one face, which have d times this.
        spring = _FIRMER * (lame + 2 * shear) / (d * self._side * body.lattice.spacing**2)
        nodes = _Attachments(self._balance, self._labels, self._first, self._levers)
        boxes = body.lattice.chunks(body.layout.owned, CHUNK // 4)
        start = np.searchsorted(nodes.aggregates, self._first) * self.modes
        matrix = _added([*(self._part(box, nodes, spring) for box in boxes), *self._supports(nodes, spring)])
        # An unknown that no spring reaches is left to the fine level.
        sizes = np.bincount(self._labels, minlength=self._count + 1)[1:].repeat(self.modes)
        loose = matrix.diagonal()[start : start + len(sizes)] < 1e-9 * spring
        regularisation = (
            np.where(loose, 1.0, _REGULARISATION / max(body.lattice.counts) ** 2)
            * spring
            * self._side
            * sizes
        )
        rows = (
            sparse.diags(np.pad(regularisation, (start, matrix.shape[0] - start - len(sizes))), format="csr")
            + matrix
        )
        del matrix
        rows.sort_indices()
        columns = (nodes.aggregates[:, None] * self.modes + np.arange(self.modes)).astype(index_type).ravel()
        return (
            rows.indptr[start : start + len(sizes) + 1].astype(index_type),
            columns[rows.indices],
            rows.data,
        )

    def _part(self, box: Box, nodes: "_Attachments", spring: float) -> sparse.csr_matrix:
        """The matrix of a box's inertia, and of its nodes' ends of the springs."""
        body, terms = self._body, []
        places = body.layout.flat(box.indices())
        for offset, strengths in self._springs.of(box, self._balance.trial.displacement):
            others, direction = places + body.layout.strides @ offset, offset / np.linalg.norm(offset)
            working = np.flatnonzero(strengths)
            working = working[nodes.can_part(places[working], others[working])]
            own, other = (nodes.along(ends[working], direction) for ends in (places, others))
            terms.append(own.T.tocsr() @ sparse.diags(spring * strengths[working]) @ (own - other))
        for axis in np.eye(body.lattice.dimension) if self._balance.inertia else ():
            own, density = nodes.along(places, axis), np.broadcast_to(body.density, body.layout.size)
            terms.append(own.T.tocsr() @ sparse.diags(self._balance.inertia * density[places]) @ own)
        return _added(terms)

    def _supports(self, nodes: "_Attachments", spring: float) -> Iterator[sparse.csr_matrix]:
        """Each is in series with the material behind it."""
        for places, direction, stiffness, _ in (s for s in self._balance.forces.springs() if len(s.places)):
            moves, behind = nodes.along(places, direction), spring * self._body.lattice.dimension
            yield moves.T.tocsr() @ sparse.diags(stiffness * behind / (stiffness + behind)) @ moves

    def _find(self, box: Box) -> np.ndarray:
        """Labels a box's nodes with new aggregates, and gives their centres."""
        layout, indices = self._body.layout, box.indices()
        lower, counts = (np.array(values)[:, None] for values in (box.lower, box.counts))
        parts = -(-counts // self._side)
        same_block = (indices - lower) * parts // counts == (indices - lower + 1) * parts // counts
        links = []
        for offset, strengths in self._springs.of(box, self._balance.trial.displacement):
            if offset.sum() == 1:
                joined = np.flatnonzero(same_block[offset.argmax()] & (strengths > 0))
                links.append([joined, joined + np.cumprod([1, *box.counts])[offset.argmax()]])
        ends, places = np.hstack(links), layout.flat(indices)
        graph = sparse.csr_matrix((np.ones(ends.shape[1], bool), tuple(ends)), (box.size, box.size))
        solid = self._body.solid[0, places]
        _, labels = np.unique(connected_components(graph, directed=False)[1][solid], return_inverse=True)
        centres = np.array([np.bincount(labels, axis) for axis in indices[:, solid]]) / np.bincount(labels)
        self._labels[places[solid]] = self._count + 1 + labels
        self._levers[:, places[solid]] = (indices[:, solid] - centres[:, labels]) / self._side
        self._count += centres.shape[1]
        return centres


class _Attachments:
    """Collective. How the owned nodes and their ghosts follow the aggregates. A collar follows none."""

    def __init__(self, balance: Balance, labels: np.ndarray, first: int, levers: np.ndarray) -> None:
        layout, halo, self._levers = balance.body.layout, balance.body.halo, levers.copy()
        self._aggregate, self._free = layout.zeros(1, np.int64), layout.zeros(len(levers), np.int8)
        self._aggregate[0], self._free[:] = np.where(labels, labels.astype(np.int64) + first, 0), labels > 0
        self._free.reshape(-1)[balance.held] = False
        for field in (self._aggregate, self._levers):
            halo.exchange(field)
        halo.exchange(self._free, axes=halo.vector)  # −1 where a mirror turns a node's motion over
        self._owned = labels > 0
        self.aggregates = np.setdiff1d(self._aggregate, [0]) - 1  # by their global numbers

    def can_part(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        held = ~np.all(self._free[:, first] & self._free[:, second], axis=0)
        return held | ~self._owned[second] | (self._aggregate[0, first] != self._aggregate[0, second])

    def along(self, places: np.ndarray, direction: np.ndarray) -> sparse.csr_matrix:
        """How far nodes move in a direction, for each unknown of `aggregates`."""
        motions = rigid_motions(self._levers[:, places])
        values = np.einsum(
            "man,an->nm", motions, direction.reshape(len(direction), -1) * self._free[:, places]
        )
        modes, aggregates = len(motions), np.searchsorted(self.aggregates, self._aggregate[0, places] - 1)
        columns, pointers = aggregates[:, None] * modes + np.arange(modes), np.arange(len(places) + 1) * modes
        shape = len(places), len(self.aggregates) * modes
        moves = sparse.csr_matrix((values.ravel(), columns.ravel(), pointers), shape)
        moves.eliminate_zeros()
        return moves


def _added(matrices: list[sparse.csr_matrix]) -> sparse.csr_matrix:
    """In pairs, so that the work does not grow as the square of their number. Empties the list."""
    while len(matrices) > 1:
        matrices.append(matrices.pop(0) + matrices.pop(0))
    return matrices.pop()
