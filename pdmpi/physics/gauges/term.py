"""One gauge on the body."""

from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.core.parallel import agreed
from pdmpi.materials.calibration.properties import takes_rotations
from pdmpi.physics.term import Term
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.nodes import describe
from pdmpi.specimen.surface.patch import find_patch
from pdmpi.specimen.surface.points import Points


class Extensometer(Term):
    """Under small deformation it reads along its first direction, as the bonds do."""

    supports = False

    def __init__(self, body: Body, table: Any, key: str) -> None:
        super().__init__(body)
        self.name, self._finite = table.name, takes_rotations(body.law)
        self._ends = ends = Points(body, table.points)
        self._span = self._ends.points[1] - self._ends.points[0]
        missed = np.isnan(ends.centres[:, 0])
        with agreed(body.comm):
            for point in self._ends.points[missed]:
                raise CaseError(f"{key}.points: {describe(point)} is off the body. Check its units.")
        # A face lies half a spacing beyond the last nodes, so an end there is extrapolated from further in.
        beyond = ends.points - ends.centres
        self._inner = Points(body, (ends.centres - 2 * beyond).tolist())
        is_in_line = abs(self._inner.centres - self._inner.points).max(axis=1) < 0.1 * abs(beyond).max(axis=1)
        self._is_extrapolated = is_in_line & (abs(beyond).max(axis=1) > 1e-6 * body.lattice.spacing)

    def opening(self, displacement: np.ndarray) -> float:
        """Collective."""
        ends = self._ends.read(displacement)
        if self._is_extrapolated.any():
            ends += np.where(self._is_extrapolated, (ends - self._inner.read(displacement)) / 2, 0.0)
        length, move = np.linalg.norm(self._span), ends[:, 1] - ends[:, 0]
        if self.body.mean_strain is not None:
            move += self.body.mean_strain @ self._span
        if not self._finite:
            return float(move @ self._span / length)
        return float(move @ (2 * self._span + move) / (np.linalg.norm(self._span + move) + length))

    def readings(self, state: State) -> dict[str, float]:
        return {f"gauge_{self.name}": self.opening(state.displacement)}

    def spread(self) -> np.ndarray:
        """Collective. A field whose product with the displacement is about the opening, over many nodes."""
        layout, field = self.body.layout, self.body.layout.zeros(len(self._span))
        for sign, point in zip((-1, 1), self._ends.points, strict=True):
            if patch := find_patch(self.body, point):
                own = layout.owned.holds(patch.indices)
                for row, weights, part in zip(
                    field, patch.weights, self._span / np.linalg.norm(self._span), strict=True
                ):
                    np.add.at(row, layout.flat(patch.indices[:, own]), sign * part * weights[own])
        return field
