"""The body's own bonds."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pdmpi.compute import Operators
from pdmpi.compute.llvm.kernels.sweep import is_large
from pdmpi.compute.operators import dilatation_and_rate, force_rate
from pdmpi.core.lattice import Box
from pdmpi.core.parallel.halo import Axes
from pdmpi.specimen.body import Body, State

from .spectrum import measured_step_limit
from .term import Term


class Bonds(Term):
    """The first term. It overwrites force and tangent, which spares a pass over memory to clear them."""

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        dilatation = body.medium.dilatation
        self._value = [] if dilatation is None else [dilatation[:1]]  # without its rate
        mixed = body.case.compute.precision == "mixed" and not body.case.time.is_implicit
        self.operators, self._medium = Operators(body.medium, mixed), body.medium

    def apply(self, state: State, breaking: bool = False) -> None:
        """Refreshes the state's ghosts on the way. With `breaking`, overstretched bonds break first."""
        self.force(state.displacement, state.force, breaking, state.ghosted)

    def tangent(self, state: State, direction: np.ndarray, out: np.ndarray) -> None:
        self.tangent_at(state.displacement, direction, out)

    def step_limit(self) -> float:
        """Missing bonds lengthen the bulk's, unless they are made up for.

        Interfaces do too if the stiffest material is also the lightest. A small body is measured anyway.
        """
        body, zones = self.body, self.body.plan.zones
        worst = min(zone.density for zone in zones), max(zone.stiffness for zone in zones)
        bounded = worst in [(zone.density, zone.stiffness) for zone in zones]
        interfaces = body.case.zone and not (
            bounded and is_large(body.lattice, len(body.law.stencil.weights))
        )
        uneven = body.case.is_graded and (body.medium.omega is not None or np.ndim(body.density))
        if body.law.state_based or body.case.material.surface_correction or interfaces or uneven:
            return min(body.bulk_step_limit, measured_step_limit(body, partial(self.tangent_at, None)))
        return body.bulk_step_limit

    def force(
        self, u: np.ndarray, out: np.ndarray, breaking: bool = False, stale: Sequence[np.ndarray] = ()
    ) -> None:
        """F(u). It refreshes the ghosts of the `stale` fields; by default those of u."""
        operators, bulk, dilatation = self.operators, self.operators.bulk, self._medium.dilatation

        def swell(sums: np.ndarray, box: Box) -> None:
            self._survey(box, u)
            (operators.breaking_dilatation if breaking else operators.dilatation).fill(sums, box, u)
            if bulk:
                bulk.dilatation(box, u)

        def pull(box: Box) -> None:
            if dilatation is None:
                self._survey(box, u)
            (operators.breaking_force if breaking and dilatation is None else operators.force).fill(
                out, box, u
            )
            if bulk:
                bulk.force(out, box, u)

        stale, axes = stale or [u], self.body.halo.vector
        if dilatation is not None:
            self._sweep(partial(swell, dilatation), stale, axes)
            self._value[0] *= self._medium.dilatation_factor
            self._book_lost_dilatation()
            stale, axes = self._value, []
        self._sweep(pull, stale, axes)

    def tangent_at(self, u: np.ndarray | None, direction: np.ndarray, out: np.ndarray) -> None:
        """(∂F/∂u) direction, at a displacement whose ghosts are current, or else at rest."""
        operators, bulk, dilatation = self.operators, self.operators.bulk, self._medium.dilatation
        fields = direction if u is None else u, direction

        def swell(sums: np.ndarray, box: Box) -> None:
            self._survey(box, u)
            operators.rate(dilatation_and_rate, 2, u is None).fill(sums, box, *fields)
            if bulk:
                bulk.dilatation(box, direction, 1)
                if u is not None:
                    bulk.dilatation(box, u)

        def pull(box: Box) -> None:
            if dilatation is None:
                self._survey(box, u)
            operators.rate(force_rate, len(out), u is None).fill(out, box, *fields)
            if bulk:
                bulk.force(out, box, direction, 1)

        stale, axes = direction, self.body.halo.vector
        if dilatation is not None:
            self._sweep(partial(swell, dilatation), [direction], axes)
            dilatation *= self._medium.dilatation_factor
            stale, axes = dilatation, []
        self._sweep(pull, [stale], axes)

    def energies(self, box: Box, u: np.ndarray) -> np.ndarray:
        """As `Operators.energies`, with what the nodes have booked."""
        sums = self.operators.energies(box, u)
        if self._medium.released is not None:
            sums[::2] += self.body.layout.view(self._medium.released, box)[0]
        return sums

    def totals(self, u: np.ndarray) -> tuple[float, float, float]:
        """This rank's part of the potential energy, of its fracture part, and of the cracked area."""
        body, sums, stencil = self.body, np.zeros(4), self.body.law.stencil
        for box in body.lattice.chunks(body.layout.owned):
            sums += [np.sum(part) for part in self.energies(box, u)]
        own, collar, fracture, damaged = (sums * body.lattice.cell_volume).tolist()
        weight_per_area = stencil.mean_cosine * float(stencil.weights @ stencil.lengths)
        return own + collar, fracture, damaged / weight_per_area

    def _book_lost_dilatation(self) -> None:
        """The volumetric energy that went with the bonds that have just failed."""
        medium = self._medium
        if medium.released is not None and medium.released[1].any():
            assert medium.dilatation is not None and medium.dilatation_factor is not None
            booked, lost = medium.released
            at = np.flatnonzero(lost)
            midway = medium.dilatation[0, at] + medium.dilatation_factor[0, at] * lost[at] / 2
            booked[at] += medium.law.dilatation_stiffness * midway * lost[at]
            lost[at] = 0

    def _survey(self, box: Box, u: np.ndarray | None) -> None:
        if bulk := self.operators.bulk:
            bulk.survey_at_rest() if u is None else bulk.survey(box, u)

    def _sweep(self, fill: Callable[[Box], None], stale: Sequence[np.ndarray], axes: Axes) -> None:
        """Over all owned nodes; the interior is done while the ghosts of `stale` are on their way."""
        halo, timer = self.body.halo, self.body.timer
        with timer("halo" if halo.has_ghosts else "force"):
            if halo.has_ghosts:
                halo.start(*stale, axes=axes)
                timer.switch("force")
            for box in halo.interior:
                fill(box)
                halo.progress()
            if halo.edges:
                timer.switch("halo")
                halo.finish()
                timer.switch("force")
                for box in halo.edges:
                    fill(box)
