"""Weighted means of a field over small sets of nodes, which come to the same bits on any ranks."""

from typing import Any

import numpy as np

from pdmpi.core.parallel import largest, total
from pdmpi.specimen.body import Body


class Means:
    """Each is a sparse row of weights. `weights` has this rank's columns, for the `dofs` of a field."""

    def __init__(self, body: Body, rows: list[tuple[int, np.ndarray, np.ndarray]]) -> None:
        """Collective. A row is an axis, nodes' indices (d, n), which may repeat, and their weights."""
        from scipy.sparse import csr_array

        lattice, layout, self._comm = body.lattice, body.layout, body.comm
        keys = np.hstack([lattice.keys(indices) * lattice.dimension + axis for axis, indices, _ in rows])
        keys, columns = np.unique(keys, return_inverse=True)
        numbers = np.repeat(np.arange(len(rows)), [len(row[2]) for row in rows])
        self.whole: Any = csr_array((np.hstack([row[2] for row in rows]), (numbers, columns)))  # of all ranks
        indices, axes = lattice.indices(keys // lattice.dimension), keys % lattice.dimension
        self.is_own = own = layout.owned.holds(indices)  # for each column of the whole
        self.dofs = layout.flat(indices[:, own]) + layout.size * axes[own]
        self.weights: Any = self.whole[:, np.flatnonzero(own)]
        self._transposed, lengths = self.weights.T.tocsr(), np.diff(self.weights.indptr)
        self._places, self._rows = self.dofs[self.weights.indices], np.flatnonzero(lengths)
        self._starts, self._lengths = self.weights.indptr[self._rows], lengths
        self._bits = 62 - int(np.diff(self.whole.indptr).max()).bit_length()  # so that no sum overflows

    def of(self, field: np.ndarray, factors: np.ndarray | None = None) -> np.ndarray:
        """Collective. Of a vector field, perhaps times a factor for each of the `dofs`.

        The terms are rounded to whole units of the largest one's last bits, and integers add up in any order.
        """
        terms = self.weights.data * field.take(self._places)
        if factors is not None:
            terms *= factors[self.weights.indices]
        sizes = largest(self._comm, self._by_row(np.maximum, abs(terms)))
        shifts = self._bits - np.frexp(sizes)[1]
        with np.errstate(invalid="ignore"):
            units = np.rint(np.ldexp(terms, shifts.repeat(self._lengths))).astype(np.int64)
        sums = total(self._comm, self._by_row(np.add, units))
        return np.where(sizes < np.inf, np.ldexp(sums.astype(float), -shifts), np.nan)

    def spread(self, amounts: np.ndarray) -> np.ndarray:
        """At the `dofs`: the sum of the rows, each times its amount."""
        return self._transposed @ amounts

    def _by_row(self, combine: Any, terms: np.ndarray) -> np.ndarray:
        results = np.zeros(len(self._lengths), terms.dtype)
        results[self._rows] = combine.reduceat(terms, self._starts)
        return results
