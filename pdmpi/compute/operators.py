"""The sums over bonds that a step needs. Each is compiled when it is first used."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from pdmpi.materials.calibration.stability import stiffer_side
from pdmpi.materials.dual import Dual, slope_of, value_of
from pdmpi.materials.law import Value

from .linear_bulk import LinearBulk
from .llvm.kernels.sweep import Sweep
from .llvm.kernels.visit import Visit
from .medium import Medium
from .response import Response, bond_scale, differences

Terms = Callable[[Response], Sequence[Any]]


class Operators:
    """Call each as `sweep(box, displacement)`, with current ghosts. Tensors come flattened, row by row.

    If there is a linear `bulk`, the force, the dilatation and their rates leave its calm packs to it.
    """

    def __init__(self, medium: Medium, mixed: bool = False) -> None:
        """With `mixed`, the force's arithmetic is in single precision once the strains are known."""
        self._medium, self._d, self._mixed = medium, medium.layout.lattice.dimension, mixed
        self._nudge = stiffer_side(medium.law)
        self.rate = cache(self._rate)
        self.bulk = LinearBulk(medium) if medium.plain else None
        self._often: dict[str, Any] = {"quick": True, "skipping": self.bulk.calm if self.bulk else None}

    def sum(self, terms: Terms, outputs: int, breaking: bool = False, **how: Any) -> Sweep:
        """Σ terms(bonds) over the bonds that may bear a force. See `Sweep` for `how`."""

        def visit_terms(visit: Visit, u: Any) -> Sequence[Any]:
            return terms(Response(self._medium, visit, differences(visit, u), breaking))

        return Sweep(self._medium, visit_terms, self._medium.bearing, 1, outputs, **how)

    def _of_a_step(self, terms: Terms, outputs: int, breaking: bool = False, **how: Any) -> Sweep:
        return self.sum(terms, outputs, breaking, mixed=self._mixed, **self._often, **how)

    def _force(self, breaking: bool) -> Sweep:
        return self._of_a_step(
            Response.force_and_conjugates, self._d, breaking, aside=self._medium.conjugates
        )

    def _rate(self, terms: Terms, outputs: int, at_rest: bool) -> Sweep:
        """It takes a direction as a second field. At rest it ignores the first, and is much quicker."""

        def visit_terms(visit: Visit, u: Any, direction: Any) -> Sequence[Any]:
            eta = [self._nudge * xi for xi in visit.xi] if at_rest else self._off_the_kink(visit, u)
            duals = list(map(Dual, eta, differences(visit, direction)))
            return terms(Response(self._medium, visit, duals, dilating=True, imposed=not at_rest))

        return Sweep(self._medium, visit_terms, self._medium.bearing, 2, outputs, **self._often)

    def _off_the_kink(self, visit: Visit, u: Any) -> list[Value]:
        """At rest, a law with a kink there must show its stiffer slope to the step limit and the solver."""
        return [eta + self._nudge * xi for eta, xi in zip(differences(visit, u), visit.xi, strict=True)]

    @cached_property
    def force(self) -> Sweep:
        return self._force(breaking=False)

    @cached_property
    def breaking_force(self) -> Sweep:
        """The force, after overstretched bonds have been taken out for good. It updates their history too."""
        if not (self._medium.law.can_break or self._medium.history):
            return self.force
        return self._force(breaking=True)

    @cached_property
    def dilatation(self) -> Sweep:
        return self._of_a_step(lambda bonds: [bonds.dilatation()], 1)

    @cached_property
    def breaking_dilatation(self) -> Sweep:
        return self._of_a_step(lambda bonds: [bonds.dilatation()], 1, breaking=True)

    @cached_property
    def diagonal(self) -> Sweep:
        """The tangent's d×d diagonal block. For state-based laws, at fixed dilatation."""
        return self._diagonal(imposed=True)

    @cached_property
    def diagonal_at_rest(self) -> Sweep:
        """Give it a field of zeros."""
        return self._diagonal(imposed=False)

    def _diagonal(self, imposed: bool) -> Sweep:
        def terms(visit: Visit, u: Any) -> list[Any]:
            block: list[Any] = []
            eta = self._off_the_kink(visit, u)
            for moved in range(self._d):
                nudged = [Dual(part, -1.0) if axis == moved else part for axis, part in enumerate(eta)]
                block += map(slope_of, Response(self._medium, visit, nudged, imposed=imposed).force())
            return block

        return Sweep(self._medium, terms, self._medium.bearing, 1, self._d**2)

    @cached_property
    def energies(self) -> Sweep:
        """W; the collar's halves of bonds; the part of both in damaged bonds; those bonds' weight."""

        def terms(bonds: Response) -> list[Any]:
            weight = bonds.with_collar(bonds.damaged_weight())
            return [bonds.energy(), bonds.collar_energy(), bonds.fracture_energy(), weight]

        return self.sum(terms, 4, quick=True)

    def moment(self, bonds: Any, power: int, scaled: bool = False) -> Sweep:
        """Σ weight·length^power over a BondSet, perhaps with each bond's scale. Takes no field."""

        def terms(visit: Visit) -> list[Any]:
            scale = bond_scale(self._medium, visit) if scaled else 1.0
            return [np.where(visit.member(bonds), scale * (visit.weight * visit.length**power), 0.0)]

        return Sweep(self._medium, terms, bonds, 0, 1)


def force_rate(bonds: Response) -> list[Value]:
    """For `Operators.rate`: (∂F/∂u) direction."""
    return [slope_of(part) for part in bonds.force()]


def dilatation_and_rate(bonds: Response) -> list[Value]:
    dilatation = bonds.dilatation()
    return [value_of(dilatation), slope_of(dilatation)]
