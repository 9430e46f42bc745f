"""The equations between pins, of which only those that overlap are coupled."""

from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np


class Coupling:
    """A sparse symmetric matrix over the holds. It is factorised anew only when one is released."""

    def __init__(self, matrix: Any) -> None:
        from scipy.sparse import csr_matrix  # which takes the narrow indices that SuperLU needs

        self._matrix = csr_matrix((matrix.data, matrix.indices, matrix.indptr), matrix.shape)
        self._factors = lru_cache(2)(self._factorise)

    def solve(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        """With the part of it in these rows and columns."""
        return self._factors(rows.tobytes()).solve(values) if len(rows) else values

    def dependent(self) -> Iterator[int]:
        """In each group of coupled rows, the first that the earlier ones all but settle."""
        from scipy.sparse.csgraph import connected_components

        groups = connected_components(self._matrix)[1] if self._matrix.nnz else np.zeros(0, int)
        for group in np.flatnonzero(np.bincount(groups) > 1):
            block = self._matrix[rows := np.flatnonzero(groups == group)][:, rows].toarray()
            if _is_singular(block):
                yield rows[bisect(range(1, len(rows)), False, key=partial(_is_singular, block))]

    def _factorise(self, rows: bytes) -> Any:
        from scipy.sparse.linalg import splu

        chosen = np.frombuffer(rows, int)
        return splu(self._matrix[chosen][:, chosen].tocsc())


def _is_singular(matrix: np.ndarray, size: int | None = None) -> bool:
    values = np.linalg.eigvalsh(matrix[:size, :size])
    return bool(values[0] < 1e-6 * values[-1])
