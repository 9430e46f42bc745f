"""Which of a rank's nodes hold material, and which of those lie in a region."""

from collections.abc import Iterator

import numpy as np

from ..case import Formula
from ..errors import CaseError
from ..geometry import Barrier, make_crack
from ..kernels import Layout
from ..lattice import Box
from .plan import Plan


class Nodes:
    def __init__(self, plan: Plan, layout: Layout) -> None:
        self.plan, self.layout, self.lattice = plan, layout, plan.lattice
        # A traction reaches one horizon in from a surface, and needs to know the body as far again.
        self._known = layout.owned.grown(2 * plan.law.stencil.reach)
        self._solid = np.zeros(self._known.shape, bool)
        for box in self.lattice.chunks(self._known & self.lattice.box):
            inside = plan.shape.contains(self.points(box)).reshape(box.shape) if plan.shape else True
            self.solid(box)[:] = inside
        self.cracks = [self._crack(number) for number in range(len(plan.case.crack))]

    def _crack(self, number: int) -> Barrier:
        try:
            return make_crack(self.plan.case.crack[number].points, self.lattice.spacing)
        except CaseError as error:
            raise CaseError(str(error).replace("crack.", f"crack[{number}].", 1)) from None

    def points(self, box: Box) -> np.ndarray:
        return self.lattice.points(box.indices())

    def solid(self, box: Box) -> np.ndarray:
        """Truths over a box near the rank's own; false beyond the lattice."""
        return self._solid[box.within(self._known)]

    def solid_at(self, indices: np.ndarray) -> np.ndarray:
        return self._solid[tuple((indices.T - self._known.lower).T[::-1])]

    def select(self, region: Formula) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The owned material nodes in a region, in parts: places in a field, and points."""
        for box in self.lattice.chunks(self.layout.owned):
            indices = box.indices()
            points = self.lattice.points(indices)
            chosen = self.solid(box).ravel() & holds(region, points)
            yield self.layout.flat(indices[:, chosen]), np.ascontiguousarray(points[:, chosen])

    def gather(self, region: Formula) -> tuple[np.ndarray, np.ndarray]:
        """The same in one piece."""
        places, points = zip(*self.select(region), strict=True)
        return np.concatenate(places), np.concatenate(points, axis=1)


def holds(condition: Formula, points: np.ndarray) -> np.ndarray:
    """Where a condition is true. Where it is undefined it is not."""
    return np.broadcast_to(abs(condition(points)) > 0, points.shape[1:])


def finite(formula: Formula, points: np.ndarray) -> np.ndarray:
    """The formula's values at time zero, which must be numbers."""
    values = formula(points)
    bad = np.flatnonzero(np.broadcast_to(~np.isfinite(values), points.shape[1:]))
    if len(bad):
        raise CaseError(
            f"{formula.key}: it is not a finite number at {describe(points[:, bad[0]])} when t = 0. Guard the"
            " division, root or logarithm, for example with max(...) or where(...)."
        )
    return values


def describe(point: np.ndarray) -> str:
    return ", ".join(f"{axis} = {value:.6g}" for axis, value in zip("xyz", point.ravel(), strict=False))
