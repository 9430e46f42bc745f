"""The energy release rate at which a long crack grows through a lattice of bonds that snap.

A strip between rigid, frictionless grips is cracked along its middle. Whatever happens at the tip, each
advance releases the energy that the strip holds far ahead, so the rate is known without a field of K.
The crack lies between two rows of nodes. In 3D its front is straight and endless.
"""

from typing import Any, NamedTuple

import numpy as np

from pdmpi.materials.law import TOGETHER, Moduli
from pdmpi.materials.stencil import Stencil

_ROWS, _HORIZONS = 36, 4  # the least height of half the strip, in both measures
_BEHIND, _AHEAD = 1.25, 1.5  # the strip's length on either side of the tip, in such heights
_RUN = 0.5  # horizons, by which the crack must grow; further on, its load rises by up to 8% more
_RESULTS: dict[bytes, float] = {}


class Springs(NamedTuple):
    """A law at small stretches s: a node's energy density is ½ Σ stiffness·s² + ½ bulk (Σ share·s)²."""

    stiffness: np.ndarray
    share: np.ndarray
    bulk: float


def release_rate(stencil: Stencil, springs: Springs, moduli: Moduli) -> float:
    """Per critical stretch squared. It is rounded, so that all machines agree on it to the bit."""
    lame, shear = moduli
    scaled = Springs(springs.stiffness / shear, springs.share, springs.bulk / shear)
    if (key := np.r_[stencil.offsets.ravel(), *scaled].astype(np.float32).tobytes()) not in _RESULTS:
        strip = _Strip(stencil, scaled)
        plate_modulus = 4 * (lame + shear) / (lame + 2 * shear)
        _RESULTS[key] = float(f"{plate_modulus * strip.rows / strip.least_worst_stretch() ** 2:.3g}")
    return _RESULTS[key] * shear * stencil.spacing


class _Strip:
    """The upper half, between mirrors, with a spacing of 1 and at a strain of 1.

    Bonds that differ only along the front form a bundle, whose shortest break first.
    """

    def __init__(self, stencil: Stencil, springs: Springs) -> None:
        ratio = stencil.horizon / stencil.spacing
        self.rows, self._run = max(_ROWS, round(_HORIZONS * ratio)), _RUN * ratio
        self._bulk = springs.bulk
        self._tip, self._reach = round(_BEHIND * self.rows), stencil.reach
        columns = self._tip + round(self._run + _AHEAD * self.rows)
        offsets, self._tables = _bundles(stencil, springs)
        x, y, bundle = np.indices((columns, self.rows, offsets.shape[1])).reshape(3, -1)
        inside = (x + offsets[0, bundle] >= 0) & (x + offsets[0, bundle] < columns)
        x, y, self._bundle = x[inside], y[inside], bundle[inside]
        dx, dy = offsets[:, self._bundle]
        self._node, self._middle = x * self.rows + y, x + dx / 2
        below, above = y + dy < 0, y + dy >= self.rows
        image = np.select([below, above], [-1 - y - dy, 2 * self.rows - 1 - y - dy], y + dy)
        other = (x + dx) * self.rows + image
        # ξ·η of each bundle is `_extension` times the displacements, plus `_pull` from the grip.
        self._extension = _sparse(
            np.c_[-dx, -dy, dx, np.where(below | above, -dy, dy)],
            np.c_[2 * self._node, 2 * self._node + 1, 2 * other, 2 * other + 1],
        )
        self._pull = np.where(above, 2.0 * self.rows * dy, 0.0)
        crossing = x + dx * (y + 0.5) / np.maximum(-dy, 1)
        self._lost = np.where(below & (crossing < self._tip), self._tables.shape[2] - 1, 0)

    def least_worst_stretch(self) -> float:
        """The largest stretch of any bond, where the growing crack is hardest to move on."""
        from scipy.linalg import cho_solve_banded, cholesky_banded
        from scipy.sparse.linalg import LinearOperator

        size = self._extension.shape[1]
        factor = cholesky_banded(self._bands(), lower=True)
        guess = LinearOperator(
            (size, size), lambda f: cho_solve_banded((factor, True), f, check_finite=False)
        )
        near = self._middle < self._tip + self._run + 2 * self._reach  # the strip's end is a soft surface
        displacement, least = np.zeros(size), np.inf
        enough = np.count_nonzero(self._lost) * (1 + self._run / self._tip)
        while np.count_nonzero(self._lost) < enough:
            displacement = self._equilibrium(displacement, guess)
            extensions = self._extension @ displacement + self._pull
            stretches = extensions * self._tables[2, self._bundle, self._lost] * near
            least = min(least, worst := stretches.max())
            breaking = stretches >= max(least, TOGETHER * worst) * (1 - 1e-6)
            self._lost += breaking
        return least

    def _equilibrium(self, start: np.ndarray, preconditioner: Any) -> np.ndarray:
        from scipy.sparse.linalg import LinearOperator, cg

        stiffness, share, _ = self._tables[:, self._bundle, self._lost]

        def forces(extensions: np.ndarray) -> np.ndarray:
            tensions = stiffness * extensions
            if self._bulk:
                tensions += self._bulk * share * np.bincount(self._node, share * extensions)[self._node]
            return self._extension.T @ tensions

        operator = LinearOperator(preconditioner.shape, lambda u: forces(self._extension @ u))
        return cg(operator, -forces(self._pull), start, M=preconditioner, atol=0)[0]

    def _bands(self) -> np.ndarray:
        """The lower ones of the bonds' stiffness matrix. A little on the diagonal stops the strip sliding."""
        tensions = self._extension.multiply(self._tables[0, self._bundle, self._lost][:, None])
        matrix = (self._extension.T @ tensions).tocoo()
        lower = matrix.row >= matrix.col
        bands = np.zeros(((matrix.row - matrix.col).max() + 1, matrix.shape[0]))
        bands[(matrix.row - matrix.col)[lower], matrix.col[lower]] = matrix.data[lower]
        bands[0] *= 1 + 1e-7
        return bands


def _bundles(stencil: Stencil, springs: Springs) -> tuple[np.ndarray, np.ndarray]:
    """Their offsets in the plane, and a table by (quantity, bundle, how many of its lengths are broken).

    Per ξ·η, the quantities are its stiffness, its share of the dilatation, and its largest stretch.
    """
    bears = (stencil.weights > 0) & stencil.offsets[:2].any(axis=0)
    offsets, bundle = np.unique(stencil.offsets[:2, bears], axis=1, return_inverse=True)
    place = bundle.ravel(), abs(stencil.offsets[2:, bears]).sum(axis=0)
    inverse = 1 / (stencil.offsets[:, bears] ** 2).sum(axis=0)
    tables = np.zeros((3, offsets.shape[1], stencil.reach + 2))
    np.add.at(tables[0], place, springs.stiffness[bears] * inverse**2)
    np.add.at(tables[1], place, springs.share[bears] * inverse)
    tables[:2] = np.cumsum(tables[:2, :, ::-1], axis=2)[:, :, ::-1]
    tables[2][place] = inverse
    return offsets, tables


def _sparse(values: np.ndarray, columns: np.ndarray) -> Any:
    """A matrix with as many entries in every row."""
    from scipy.sparse import csr_matrix

    starts = np.arange(0, values.size + 1, values.shape[1])
    return csr_matrix((values.ravel().astype(float), columns.ravel(), starts))
