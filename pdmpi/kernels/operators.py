"""The sums over bonds that pdmpi needs. Each is compiled when it is first used."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..model.dual import Dual, slope_of, value_of
from .medium import Medium
from .response import Response, bond_scale, differences
from .sweep import Sweep, Visit


class Operators:
    """Call each as `sweep(box, displacement)`, with current ghosts. Tensors come flattened, row by row."""

    def __init__(self, medium: Medium) -> None:
        self._medium, self._d = medium, medium.layout.lattice.dimension
        self._pairs = list(product(range(self._d), repeat=2))

    def _sum(self, terms: Callable[[Response], Sequence[Any]], outputs: int, breaking: bool = False) -> Sweep:
        def visit_terms(visit: Visit, u: Any) -> Sequence[Any]:
            return terms(Response(self._medium, visit, differences(visit, u), breaking))

        return Sweep(self._medium, visit_terms, self._medium.closable, 1, outputs)

    def _rate(self, terms: Callable[[Response], Sequence[Any]], outputs: int) -> Sweep:
        def visit_terms(visit: Visit, u: Any, direction: Any) -> Sequence[Any]:
            eta = list(map(Dual, differences(visit, u), differences(visit, direction)))
            return terms(Response(self._medium, visit, eta, swelling=True))

        return Sweep(self._medium, visit_terms, self._medium.closable, 2, outputs)

    @cached_property
    def force(self) -> Sweep:
        return self._sum(Response.force, self._d)

    @cached_property
    def breaking_force(self) -> Sweep:
        """The force, after overstretched bonds have been taken out for good."""
        if self._medium.intact is self._medium.initial:
            return self.force
        return self._sum(Response.force, self._d, breaking=True)

    @cached_property
    def tangent(self) -> Sweep:
        """(∂F/∂u) direction; takes the direction as a second field."""
        return self._rate(lambda bonds: [slope_of(part) for part in bonds.force()], self._d)

    @cached_property
    def dilatation(self) -> Sweep:
        return self._sum(lambda bonds: [bonds.dilatation()], 1)

    @cached_property
    def breaking_dilatation(self) -> Sweep:
        return self._sum(lambda bonds: [bonds.dilatation()], 1, breaking=True)

    @cached_property
    def dilatation_and_rate(self) -> Sweep:
        return self._rate(lambda bonds: [part(bonds.dilatation()) for part in (value_of, slope_of)], 2)

    @cached_property
    def diagonal(self) -> Sweep:
        """The tangent's d×d diagonal block. For state-based laws, at fixed dilatation."""

        def terms(visit: Visit, u: Any) -> list[Any]:
            block: list[Any] = []
            eta = differences(visit, u)
            for moved in range(self._d):
                nudged = [Dual(part, -1.0) if axis == moved else part for axis, part in enumerate(eta)]
                block += map(slope_of, Response(self._medium, visit, nudged).force())
            return block

        return Sweep(self._medium, terms, self._medium.closable, 1, self._d**2)

    @cached_property
    def energies(self) -> Sweep:
        """W; the collar's halves of bonds; the part of both in damaged bonds; those bonds' weight."""

        def terms(bonds: Response) -> list[Any]:
            weight = np.where(bonds.damaged(), bonds.bond.weight, 0.0)
            return [bonds.energy(), bonds.collar_energy(), bonds.fracture_energy(), weight]

        return self._sum(terms, 4)

    @cached_property
    def damage(self) -> Sweep:
        """The weight of the damaged bonds, and of those present at the start."""

        def terms(bonds: Response) -> list[Any]:
            sets = bonds.damaged(), bonds.visit.member(self._medium.initial)
            return [np.where(members, bonds.bond.weight, 0.0) for members in sets]

        return self._sum(terms, 2)

    @cached_property
    def precrack(self) -> Sweep:
        """The weight of the bonds that pre-cracks removed, and of those they left. Takes no field."""
        sets = self._medium.precracked, self._medium.initial

        def terms(visit: Visit) -> list[Any]:
            return [np.where(visit.member(bonds), visit.weight, 0.0) for bonds in sets]

        return Sweep(self._medium, terms, None, 0, 2)

    @cached_property
    def softening(self) -> Sweep:
        def terms(visit: Visit, u: Any) -> list[Any]:
            severity = Response(self._medium, visit, differences(visit, u)).severity
            return [np.where(visit.member(self._medium.initial), severity, 0.0)]

        return Sweep(self._medium, terms, self._medium.initial, 1, 1, largest=True)

    @cached_property
    def virial(self) -> Sweep:
        """½ Σ force ⊗ ξ, then Σ weight·length e ⊗ e over the bonds present at the start."""

        def terms(bonds: Response) -> list[Any]:
            force, visit = bonds.force(), bonds.visit
            omega = 1.0 if self._medium.omega is None else np.multiply(*visit.ends(self._medium.omega))
            present = np.where(visit.member(self._medium.initial), omega, 0.0)
            shape = [
                present * (visit.weight * visit.xi[a] * visit.xi[b] / visit.length) for a, b in self._pairs
            ]
            return [force[a] * (visit.xi[b] / 2) for a, b in self._pairs] + shape

        return self._sum(terms, 2 * self._d**2)

    @cached_property
    def gradient(self) -> Sweep:
        """Σ weight η ⊗ ξ, then Σ weight ξ ⊗ ξ, over undamaged bonds: a least-squares fit of ∇u."""

        def terms(bonds: Response) -> list[Any]:
            bond = bonds.bond
            sound = np.where(bond.intact & ~bonds.damaged(), bond.weight, 0.0)
            return [sound * left[a] * bond.xi[b] for left in (bond.eta, bond.xi) for a, b in self._pairs]

        return self._sum(terms, 2 * self._d**2)

    def moment(self, bonds: Any, power: int, scaled: bool = False) -> Sweep:
        """Σ weight·length^power over a BondSet, perhaps with each bond's scale. Takes no field."""

        def terms(visit: Visit) -> list[Any]:
            scale = bond_scale(self._medium, visit) if scaled else 1.0
            return [np.where(visit.member(bonds), scale * (visit.weight * visit.length**power), 0.0)]

        return Sweep(self._medium, terms, bonds, 0, 1)
