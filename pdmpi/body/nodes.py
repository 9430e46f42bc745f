"""Which of a rank's nodes hold material, and which of those lie in a region."""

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
        self.load_depth = plan.law.stencil.reach * (2 if plan.case.domain.boundary == "taper" else 1)
        # A traction reaches that far in from a surface, and needs to know the body as far again.
        self._known = layout.owned.grown(2 * self.load_depth)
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

    def gather(self, region: Formula) -> tuple[np.ndarray, np.ndarray]:
        """The owned material nodes in a region: their places in a field, and their points."""
        places, points = [], []
        for box in self.lattice.chunks(self.layout.owned):
            indices = box.indices()[:, self.solid(box).ravel() & holds(region, self.points(box))]
            places.append(self.layout.flat(indices))
            points.append(self.lattice.points(indices))
        return np.concatenate(places), np.concatenate(points, axis=1)


def holds(condition: Formula, points: np.ndarray) -> np.ndarray:
    """Where a condition is true. Where it is undefined it is not."""
    flat = points.reshape(len(points), -1)
    return np.broadcast_to(abs(condition(flat)) > 0, flat.shape[1:]).reshape(points.shape[1:])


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
