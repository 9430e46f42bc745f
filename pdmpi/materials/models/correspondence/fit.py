"""A node's displacement gradient, fitted to its nearest neighbours, and the forces that go with the fit.

With ξ and η in spacings, G = B K⁻¹, where B = Σ w η ⊗ ξ and K = Σ w ξ ⊗ ξ. The misfit is
m² = ½ Σ w |η − G ξ|². An energy W(G) + ψ(m) gives a bond the force w (P K⁻¹ ξ + ½ c (η − G ξ)) / h,
where P = ∂W/∂G and c = ψ′/m. The weight w is 1 along the lattice's axes. A diagonal bond has none, unless
its node lacks both neighbours along an axis.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdmpi.materials.dual import seldom
from pdmpi.materials.law import Bond, Value, dot
from pdmpi.materials.passes import BondPass, Node, NodePass, Numbers, Pass
from pdmpi.materials.tensors import PAIRS, Matrix, product

_DIAGONAL = 0.25  # the weight of a diagonal bond, where it has any


class Fit:
    """To spare memory, the fields `pull` and `spring` first hold B and Σ w |η|², and then what bonds read."""

    def __init__(self, d: int, spacing: float) -> None:
        self._d, self._spacing, self._pairs = d, spacing, [(a, b) for a, b in PAIRS if b < d]

    def passes(self, update: NodePass) -> list[Pass]:
        """Round the pass that turns `gradient` into `handed`."""
        squares = BondPass("spring", self._squares)
        return [
            BondPass("axial_moment", lambda bond, _: self._moment(bond, True), at_rest=True),
            BondPass("diagonal_moment", lambda bond, _: self._moment(bond, False), at_rest=True),
            NodePass(self._invert, at_rest=True),
            BondPass("pull", self._moments, beside=[squares]),
            update,
        ]

    def gradient(self, node: Node) -> tuple[Matrix, Value]:
        """G and m². Both are zero at a node whose neighbours do not span the space."""
        gradient = product(node.pull, self._inverse(node))
        misfit = node.spring - sum(map(dot, gradient, node.pull))
        return gradient, np.where(self._is_fitted(node), misfit * 0.5, 0.0)

    def handed(self, node: Node, gradient: Matrix, stress: Matrix, secant: Value) -> dict[str, Any]:
        """From G, P and c."""
        spring = np.where(self._is_fitted(node), secant * 0.5, 0.0)
        rows = zip(product(stress, self._inverse(node)), gradient, strict=True)
        return {
            "pull": [[a - spring * b for a, b in zip(*row, strict=True)] for row in rows],
            "spring": spring,
        }

    def force(self, bond: Any) -> list[Value]:
        total: list[Value] = [0.0] * self._d
        for end, (pull, spring) in enumerate(zip(bond.pull, bond.spring, strict=True)):
            weight = self._weight(bond, end)
            for axis, eta in enumerate(bond.eta):
                total[axis] = total[axis] + weight * (dot(pull[axis], bond.xi) + spring * eta)
        return [np.where(bond.intact, part * self._spacing**-2, 0.0) for part in total]

    def is_axial(self, bond: Bond) -> Value:
        """1 or 0."""
        return np.less(bond.length, 1.1 * self._spacing) * 1.0

    def _weight(self, bond: Any, end: int) -> Value:
        axial, diagonal = self.is_axial(bond), bond.diagonal_weight[end]
        return axial if np.all(axial) else axial + (1 - axial) * seldom(diagonal > 0, lambda: diagonal, 0.0)

    def _fitted(self, bond: Bond) -> Sequence[Value]:
        return bond.eta

    def _with_xi(self, bond: Bond, part: Value, weight: Value) -> list[Value]:
        """A row of w a ⊗ ξ / h²."""
        return [np.where(bond.intact, part * weight * (xi / self._spacing**2), 0.0) for xi in bond.xi]

    def _moments(self, bond: Bond, strain: Value) -> list[list[Value]]:
        weight = self._weight(bond, 0)
        return [self._with_xi(bond, eta, weight) for eta in self._fitted(bond)]

    def _squares(self, bond: Bond, strain: Value) -> Value:
        eta = self._fitted(bond)
        return np.where(bond.intact, dot(eta, eta) * self._weight(bond, 0) * self._spacing**-2, 0.0)

    def _moment(self, bond: Bond, axial: bool) -> Numbers:
        weight = (self.is_axial(bond) == axial) * bond.weight / self._spacing ** (self._d + 2)
        return Numbers(weight * bond.xi[a] * bond.xi[b] for a, b in self._pairs)

    def _invert(self, node: Node) -> dict[str, Any]:
        axial, diagonal = np.round(node.axial_moment), np.round(node.diagonal_moment)
        has_bonds = (axial + diagonal)[: self._d].any(axis=0)
        weight = _DIAGONAL * (has_bonds & ~axial[: self._d].all(axis=0))
        moment = np.zeros((*weight.shape, self._d, self._d))
        for (a, b), part in zip(self._pairs, axial + weight * diagonal, strict=True):
            moment[..., a, b] = moment[..., b, a] = part
        inverse, spans = np.zeros(moment.shape), np.linalg.det(moment) > 1e-6
        inverse[spans] = np.linalg.inv(moment[spans])
        return {
            "inverse_shape": Numbers(inverse[..., a, b] for a, b in self._pairs),
            "diagonal_weight": weight,
            "unfitted": 1.0 * (has_bonds & ~spans),
        }

    def _inverse(self, node: Node) -> Matrix:
        parts = dict(zip(self._pairs, node.inverse_shape, strict=True))
        return [[parts[min(a, b), max(a, b)] for b in range(self._d)] for a in range(self._d)]

    def _is_fitted(self, node: Node) -> Any:
        return node.inverse_shape[0] > 0
