"""A coarse model of the body: small rigid pieces, parted along cracks and joined by springs."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..body import Body
from ..kernels.response import Response, differences
from ..kernels.sweep import Sweep, Visit
from .balance import Balance
from .rigid import positions, rigid_motions

_CUT = 2.0  # the severity past which a bond holds nothing together
_SLACK = 1e-4  # of the stiffness of the body's longest wave; keeps loose parts from making it singular


class Springs:
    """The bonds to a node's nearest and next nearest neighbours, as far as they are sound."""

    def __init__(self, body: Body) -> None:
        self._body, medium, stencil = body, body.medium, body.law.stencil
        self.offsets = stencil.offsets[:, (stencil.offsets**2).sum(axis=0) <= 2].T

        def terms(visit: Visit, u: Any) -> list[Any]:
            bonds = Response(medium, visit, differences(visit, u))
            sound = bonds.bond.intact & (bonds.severity < _CUT)
            strength = np.where(sound | (bonds.strain < 0) if body.law.contact else sound, bonds.scale, 0.0)
            own = np.rint(np.transpose(visit.xi) / stencil.spacing)
            return [strength * np.all(own == offset, axis=1).astype(float) for offset in self.offsets]

        self._sweep = Sweep(medium, terms, medium.closable, 1, len(self.offsets))

    def strengths(self, displacement: np.ndarray) -> np.ndarray:
        """A field with a component for each offset: the bond's stiffness over the base material's."""
        layout = self._body.layout
        field = layout.zeros(len(self.offsets), np.float32)
        for box in layout.lattice.chunks(layout.owned):
            layout.view(field, box)[:] = self._sweep(box, displacement)
        return field


class Pieces:
    """Collective. Blocks of nodes about a horizon wide, each split into the parts that hold together.

    A piece's unknowns are its translations and rotations. `spread` turns them into a flattened field.
    """

    def __init__(self, balance: Balance, springs: Springs) -> None:
        self._balance, self._body = balance, balance.body
        layout, d = self._body.layout, self._body.lattice.dimension
        self.side, self.modes = self._body.law.stencil.reach + 1, d * (d + 1) // 2
        self._offsets, self._strengths = springs.offsets, springs.strengths(balance.displacement)
        self._nodes = np.flatnonzero(self._body.material[0])
        points = positions(self._body)[:, self._nodes]
        self.count, labels = self._find(points)
        self._sizes = np.bincount(labels, minlength=self.count)
        self.centres = np.array([np.bincount(labels, axis, self.count) for axis in points]) / self._sizes
        # Each node's piece (counted from 1 over all ranks), its lever, and which components are free.
        self._first = self._body.comm.exscan(self.count) or 0
        self._places = layout.zeros(1 + 2 * d)
        self._places[0, self._nodes] = 1 + self._first + labels
        self._places[1 : 1 + d, self._nodes] = (points - self.centres[:, labels]) / self.side
        self._places[1 + d :, self._nodes] = 1
        self._places[1 + d :].reshape(-1)[balance.held] = 0
        self._body.halo.exchange(self._places)

    def spread(self) -> sparse.csr_matrix:
        """(the balance's unknowns, this rank's pieces' unknowns)"""
        size, d = self._body.layout.size, self._body.lattice.dimension
        own = np.arange(self._first, self._first + self.count)
        scatter = sparse.csr_matrix(
            (np.ones(len(self._nodes)), (self._nodes, np.arange(len(self._nodes)))), (size, len(self._nodes))
        )
        return sparse.vstack([scatter @ self._along(self._nodes, axis, own) for axis in np.eye(d)], "csr")

    def stiffness(self, spread: sparse.csr_matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """This rank's rows of the pieces' matrix, as CSR's pointers, global columns and values."""
        body, d, (lame, shear) = self._body, self._body.lattice.dimension, self._body.law.moduli
        # All the strain of a block's width is in the springs across one face, which have d times this.
        spring = (lame + 2 * shear) / (d * self.side * body.lattice.spacing**2)
        piece, free = self._places[0], self._places[1 + d :]
        known = np.setdiff1d(piece, [0]).astype(np.int64) - 1  # this rank's pieces and its ghosts'
        start, rows = np.searchsorted(known, self._first) * self.modes, self.count * self.modes
        matrix = sparse.csr_matrix((len(known) * self.modes,) * 2)
        for offset, strengths in zip(self._offsets, self._strengths, strict=True):
            near, shift = np.flatnonzero(strengths), int(body.layout.strides @ offset)
            near = near[
                (piece[near] != piece[near + shift]) | ~np.all(free[:, near] * free[:, near + shift], 0)
            ]
            own, other = (
                self._along(at, offset / np.linalg.norm(offset), known) for at in (near, near + shift)
            )
            matrix += own.T @ sparse.diags(spring * strengths[near].astype(float)) @ (own - other)
        matrix = matrix[start : start + rows]
        inertia = np.tile(np.broadcast_to(self._balance.inertia * body.density, body.layout.size), d)
        masses, diagonal = spread.T @ sparse.diags(inertia) @ spread, matrix.diagonal(start)
        # An unknown that no spring reaches is left to the fine level.
        slack = np.where(diagonal > 1e-9 * spring, _SLACK / max(body.lattice.counts) ** 2, 1.0)
        local = masses + sparse.diags(slack * spring * self.side * self._sizes.repeat(self.modes))
        matrix = (matrix + local @ sparse.eye(rows, matrix.shape[1], start)).sorted_indices()
        number, mode = np.divmod(matrix.indices, self.modes)
        return matrix.indptr, known[number] * self.modes + mode, matrix.data

    def rigid_motions(self) -> np.ndarray:
        """Those of the whole body, (motions, this rank's unknowns)."""
        d, middle = len(self.centres), np.array(self._body.lattice.counts)[:, None] / 2
        motions = np.zeros((self.modes, self.count, self.modes))
        motions[..., :d] = rigid_motions((self.centres - middle) / self.side).swapaxes(1, 2)
        motions[range(d, self.modes), :, range(d, self.modes)] = 1
        return motions.reshape(self.modes, -1)

    def _find(self, points: np.ndarray) -> tuple[int, np.ndarray]:
        """The number of pieces, and each node's."""
        layout, nodes = self._body.layout, self._nodes
        lower, counts = (np.array(values)[:, None] for values in (layout.owned.lower, layout.owned.counts))
        parts = np.maximum(np.rint(counts / self.side), 1)
        links = []
        for offset, strengths in zip(self._offsets, self._strengths, strict=True):
            if offset.sum() == 1:
                axis = offset.argmax()
                here, next_ = ((points[axis] - lower[axis] + k) * parts[axis] // counts[axis] for k in (0, 1))
                joined = np.flatnonzero((here == next_) & (strengths[nodes] > 0))
                links.append([joined, np.searchsorted(nodes, nodes[joined] + layout.strides[axis])])
        ends = np.hstack(links)
        graph = sparse.csr_matrix((np.ones(ends.shape[1], bool), tuple(ends)), (len(nodes),) * 2)
        return connected_components(graph, directed=False)

    def _along(self, nodes: np.ndarray, direction: np.ndarray, pieces: np.ndarray) -> sparse.csr_matrix:
        """How far nodes move in a direction, for each unknown of some pieces. A collar does not move."""
        d, piece = len(direction), self._places[0, nodes].astype(np.int64) - 1
        weights = direction[:, None] * self._places[1 + d :, nodes]
        values = np.einsum("man,an->nm", rigid_motions(self._places[1 : 1 + d, nodes]), weights)
        columns = np.searchsorted(pieces, piece)[:, None] * self.modes + np.arange(self.modes)
        pointers = np.arange(len(nodes) + 1) * self.modes
        moves = sparse.csr_matrix(
            (values.ravel(), columns.ravel(), pointers), (len(nodes), len(pieces) * self.modes)
        )
        moves.eliminate_zeros()
        return moves
