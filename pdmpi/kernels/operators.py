"""The sums over bonds that a step needs. Each is compiled when it is first used."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..model.dual import Dual, slope_of, value_of
from ..model.law import Value
from ..model.stability import stiffer_side
from .medium import Medium
from .response import Response, bond_scale, differences
from .sweep import Sweep, Visit


class Operators:
    """Call each as `sweep(box, displacement)`, with current ghosts. Tensors come flattened, row by row."""

    def __init__(self, medium: Medium) -> None:
        self._medium, self._d = medium, medium.layout.lattice.dimension
        self._nudge = stiffer_side(medium.law)

    def sum(self, terms: Callable[[Response], Sequence[Any]], outputs: int, breaking: bool = False) -> Sweep:
        """Σ terms(bonds) over the bonds that may bear a force."""

        def visit_terms(visit: Visit, u: Any) -> Sequence[Any]:
            return terms(Response(self._medium, visit, differences(visit, u), breaking))

        return Sweep(self._medium, visit_terms, self._medium.bearing, 1, outputs)

    def _rate(self, terms: Callable[[Response], Sequence[Any]], outputs: int) -> Sweep:
        def visit_terms(visit: Visit, u: Any, direction: Any) -> Sequence[Any]:
            eta = list(map(Dual, self._off_the_kink(visit, u), differences(visit, direction)))
            return terms(Response(self._medium, visit, eta, dilating=True))

        return Sweep(self._medium, visit_terms, self._medium.bearing, 2, outputs)

    def _off_the_kink(self, visit: Visit, u: Any) -> list[Value]:
        """At rest, a law with a kink there must show its stiffer slope to the step limit and the solver."""
        return [eta + self._nudge * xi for eta, xi in zip(differences(visit, u), visit.xi, strict=True)]

    @cached_property
    def force(self) -> Sweep:
        return self.sum(Response.force, self._d)

    @cached_property
    def breaking_force(self) -> Sweep:
        """The force, after overstretched bonds have been taken out for good. It updates their history too."""
        if not (self._medium.law.can_break or self._medium.history):
            return self.force
        return self.sum(Response.force, self._d, breaking=True)

    @cached_property
    def tangent(self) -> Sweep:
        """(∂F/∂u) direction; takes the direction as a second field."""
        return self._rate(lambda bonds: [slope_of(part) for part in bonds.force()], self._d)

    @cached_property
    def dilatation(self) -> Sweep:
        return self.sum(lambda bonds: [bonds.dilatation()], 1)

    @cached_property
    def breaking_dilatation(self) -> Sweep:
        return self.sum(lambda bonds: [bonds.dilatation()], 1, breaking=True)

    @cached_property
    def dilatation_and_rate(self) -> Sweep:
        return self._rate(lambda bonds: [part(bonds.dilatation()) for part in (value_of, slope_of)], 2)

    @cached_property
    def diagonal(self) -> Sweep:
        """The tangent's d×d diagonal block. For state-based laws, at fixed dilatation."""

        def terms(visit: Visit, u: Any) -> list[Any]:
            block: list[Any] = []
            eta = self._off_the_kink(visit, u)
            for moved in range(self._d):
                nudged = [Dual(part, -1.0) if axis == moved else part for axis, part in enumerate(eta)]
                block += map(slope_of, Response(self._medium, visit, nudged).force())
            return block

        return Sweep(self._medium, terms, self._medium.bearing, 1, self._d**2)

    @cached_property
    def energies(self) -> Sweep:
        """W; the collar's halves of bonds; the part of both in damaged bonds; those bonds' weight."""

        def terms(bonds: Response) -> list[Any]:
            weight = bonds.with_collar(bonds.damaged_weight())
            return [bonds.energy(), bonds.collar_energy(), bonds.fracture_energy(), weight]

        return self.sum(terms, 4)

    def moment(self, bonds: Any, power: int, scaled: bool = False) -> Sweep:
        """Σ weight·length^power over a BondSet, perhaps with each bond's scale. Takes no field."""

        def terms(visit: Visit) -> list[Any]:
            scale = bond_scale(self._medium, visit) if scaled else 1.0
            return [np.where(visit.member(bonds), scale * (visit.weight * visit.length**power), 0.0)]

        return Sweep(self._medium, terms, bonds, 0, 1)
