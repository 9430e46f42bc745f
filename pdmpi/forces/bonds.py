"""The body's own bonds."""

from collections.abc import Sequence

import numpy as np

from ..body import Body, State
from ..kernels import Operators
from ..kernels.sweep import Sweep
from ..lattice import Box
from .spectrum import measured_step_limit
from .term import Term


class Bonds(Term):
    """The first term. It overwrites force and tangent, which spares a pass over memory to clear them."""

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        self.operators, self._medium = Operators(body.medium), body.medium

    def apply(self, state: State, breaking: bool = False) -> None:
        """Refreshes the state's ghosts on the way. With `breaking`, overstretched bonds break first."""
        self.force(state.displacement, state.force, breaking, state.ghosted)

    def tangent(self, state: State, direction: np.ndarray, out: np.ndarray) -> None:
        self.tangent_at(state.displacement, direction, out)

    def step_limit(self) -> float:
        """Missing bonds lengthen the bulk's, unless they are made up for."""
        body = self.body
        if body.law.state_based or body.case.material.surface_correction or body.case.zone:
            return min(body.plan.bulk_step_limit, measured_step_limit(body, self.tangent_at))
        return body.plan.bulk_step_limit

    def force(
        self, u: np.ndarray, out: np.ndarray, breaking: bool = False, stale: Sequence[np.ndarray] = ()
    ) -> None:
        """F(u). It refreshes the ghosts of the `stale` fields; by default those of u."""
        operators, medium = self.operators, self._medium
        if medium.dilatation is None:
            self._sweep(operators.breaking_force if breaking else operators.force, stale or [u], out, u)
        else:
            dilatation = medium.dilatation[:1]
            first = operators.breaking_dilatation if breaking else operators.dilatation
            self._sweep(first, stale or [u], dilatation, u)
            dilatation *= medium.dilatation_factor
            self._book_lost_dilatation()
            self._sweep(operators.force, [dilatation], out, u)

    def tangent_at(self, u: np.ndarray, direction: np.ndarray, out: np.ndarray) -> None:
        """(∂F/∂u) direction, at a displacement whose ghosts are current."""
        stale = direction
        if self._medium.dilatation is not None:
            stale = self._medium.dilatation
            self._sweep(self.operators.dilatation_and_rate, [direction], stale, u, direction)
            stale *= self._medium.dilatation_factor
        self._sweep(self.operators.tangent, [stale], out, u, direction)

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

    def _sweep(self, sweep: Sweep, stale: Sequence[np.ndarray], out: np.ndarray, *fields: np.ndarray) -> None:
        """Over all owned nodes; the interior is done while the ghosts of `stale` are on their way."""
        halo, timer = self.body.halo, self.body.timer
        with timer("halo" if halo.edges else "force"):
            if halo.edges:
                halo.start(*stale)
                timer.switch("force")
            for box in halo.interior:
                sweep.fill(out, box, *fields)
                halo.progress()
            if halo.edges:
                timer.switch("halo")
                halo.finish()
                timer.switch("force")
                for box in halo.edges:
                    sweep.fill(out, box, *fields)
