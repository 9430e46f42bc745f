"""The fit of a body whose zones differ. Their displacement has a kink, midway along the bonds between them.

Let g be a node's gradient on its own side, from the neighbour behind it. A bond across the interface is then
fitted as η − ½ (g′ − g) ξ, which is g ξ if each side is uniformly strained. The rest of the bond is shared
by its two nodes, as in the discontinuous Galerkin method of Bassi and Rebay. So layers are exact.
"""

from typing import Any

import numpy as np

from pdmpi.materials.dual import seldom
from pdmpi.materials.law import Value, dot
from pdmpi.materials.passes import BondPass, NodePass, Numbers, Pass

from .fit import Fit


class KinkedFit(Fit):
    """`own_side` is g, `backed` counts the bonds that give it along each axis, and `kink_pull` is ∂W/∂g."""

    def passes(self, update: NodePass) -> list[Pass]:
        *at_rest, moments, _ = super().passes(update)
        return [
            *at_rest,
            NodePass(lambda node: {"zone_number": node.zone}, at_rest=True),
            BondPass("own_side", self._own_side, beside=[BondPass("backed", self._backed)]),
            NodePass(lambda node: {"own_side": node.own_side, "backed": node.backed}),
            moments,
            update,
            BondPass("kink_pull", self._kink_pull),
            NodePass(lambda node: {"kink_pull": node.kink_pull}),
        ]

    def force(self, bond: Any) -> list[Value]:
        within, (own, far), scale = self._within(bond), bond.spring, self._spacing**-2
        pulls = [
            dot(mine, bond.xi) + dot(theirs, bond.xi) for mine, theirs in zip(*bond.kink_pull, strict=True)
        ]
        parts = zip(super().force(bond), pulls, self._kink(bond), strict=True)
        return [
            plain + np.where(bond.intact, (pull * within + (far - own) * kink) * scale, 0.0)
            for plain, pull, kink in parts
        ]

    def _fitted(self, bond: Any) -> list[Value]:
        return [eta - kink for eta, kink in zip(bond.eta, self._kink(bond), strict=True)]

    def _kink(self, bond: Any) -> list[Value]:
        """½ (g′ − g) ξ"""
        kinked, halves = self._is_kinked(bond), [xi / 2 for xi in bond.xi]
        return [
            (dot(far, halves) - dot(own, halves)) * kinked for own, far in zip(*bond.own_side, strict=True)
        ]

    def _kink_pull(self, bond: Any, strain: Value) -> list[list[Value]]:
        (own, far), kinked, rows = bond.spring, self._is_kinked(bond), []
        for mine, theirs, eta, kink in zip(*bond.pull, bond.eta, self._kink(bond), strict=True):
            unbalanced = dot(mine, bond.xi) - dot(theirs, bond.xi) + own * (eta - kink) - far * (eta + kink)
            rows.append(self._with_xi(bond, unbalanced * 0.5, kinked))
        return rows

    def _own_side(self, bond: Any, strain: Value) -> list[list[Value]]:
        within = self._within(bond)
        return [self._with_xi(bond, eta, within) for eta in bond.eta]

    def _backed(self, bond: Any, strain: Value) -> Numbers:
        within = self._within(bond)
        return Numbers(np.where(bond.intact, within * np.abs(np.sign(xi)), 0.0) for xi in bond.xi)

    def _within(self, bond: Any) -> Value:
        """1 for a bond along an axis that stays in its zone, and otherwise 0."""
        return self.is_axial(bond) * seldom(self._crosses(bond), lambda: 0.0, 1.0)

    def _is_kinked(self, bond: Any) -> Value:
        """1 for one that does not, if each of its nodes has another behind it."""

        def is_backed() -> Value:
            along = [np.abs(np.sign(xi)) for xi in bond.xi]
            own, far = (dot(counts, along) for counts in bond.backed)
            return np.where(np.minimum(own, far) > 0.5, 1.0, 0.0)

        return self.is_axial(bond) * seldom(self._crosses(bond), is_backed, 0.0)

    def _crosses(self, bond: Any) -> Any:
        own, far = bond.zone_number
        return abs(far - own) > 0.5
