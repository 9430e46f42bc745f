"""Body forces, tractions and pressure, all as force densities on nodes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..body import Body, State
from ..body.nodes import Nodes, finite
from ..body.surface import find_surface
from ..case import Formula, Load
from ..exact.manufactured import manufactured_force
from ..parallel import agreed
from .term import Term


@dataclass
class _Part:
    """One component of one load, or all of a manufactured one."""

    dofs: np.ndarray  # distinct places in a flattened vector field
    values: Callable[[float], np.ndarray]  # the force density there at a time
    steady: bool


class Loads(Term):
    """Their work is booked by the trapezoidal rule."""

    def __init__(self, body: Body) -> None:
        super().__init__(body)
        nodes, self._parts = body.nodes, list[_Part]()
        self._counts = np.zeros(len(body.case.load), np.int64)  # the owned nodes that each load reaches
        with agreed(body.comm):
            for number, load in enumerate(body.case.load):
                self._parts += self._parts_of(nodes, load, number)
            if (exact := body.case.exact) and exact.manufactured:
                places, points = nodes.gather(body.case.formula(1, "exact"))
                dofs = places + nodes.layout.size * np.arange(len(points))[:, None]
                self._parts.append(_Part(dofs.ravel(), manufactured_force(nodes.plan, points), steady=False))
        cause = (
            "load[{}].region: no part of the body (for a traction or pressure: of its surface, on that side)"
            " lies in it. Widen it, and check its units."
        )
        body.refuse_the_empty({cause: self._counts})
        self.varying = [part for part in self._parts if not part.steady]

    def apply(self, state: State) -> None:
        self.add(state.time, state.force)

    def add(self, time: float, force: np.ndarray) -> None:
        """Add the loads at a time to a field (d, size)."""
        flat = force.reshape(-1)
        for part in self._parts:
            flat[part.dofs] += part.values(time)

    def begin_step(self, state: State) -> None:
        self._start, self._before = state.time, [state.displacement.take(part.dofs) for part in self.varying]

    def end_step(self, state: State) -> float:
        work = 0.0
        for part, before in zip(self.varying, self._before, strict=True):
            mean = (part.values(self._start) + part.values(state.time)) / 2
            work += np.sum(mean * (state.displacement.take(part.dofs) - before))
        return work

    def deferred_work(self, state: State) -> float:
        steady = (part for part in self._parts if part.steady)
        return float(sum(np.sum(part.values(0) * state.displacement.take(part.dofs)) for part in steady))

    def _parts_of(self, nodes: Nodes, load: Load, number: int) -> Iterator[_Part]:
        case, key, size = nodes.plan.case, f"load[{number}]", nodes.layout.size
        if load.body_force is not None:
            places, points = nodes.gather(nodes.plan.region(load, key))
            formulas = case.formulas(load.body_force, f"{key}.body_force")
            spreaders: list[Callable[..., np.ndarray]] = [np.asarray] * case.dimension
        else:
            region = nodes.plan.region(load, key)
            surface = find_surface(nodes, load.side, region)
            (places, targets), points = np.unique(surface.places, return_inverse=True), surface.points
            if load.traction is not None:
                formulas, weights = (
                    case.formulas(load.traction, f"{key}.traction"),
                    [surface.area] * case.dimension,
                )
            else:
                formulas, weights = (
                    [case.formula(load.pressure, f"{key}.pressure")] * case.dimension,
                    -surface.normal,
                )
            spreaders = [_spreader(targets, weight) for weight in weights]
        self._counts[number] = len(places)
        points = np.ascontiguousarray(points)
        for axis, (formula, spread) in enumerate(zip(formulas, spreaders, strict=True)):
            if len(places) and (np.any(finite(formula, points)) or formula.depends_on_time):
                yield _Part(
                    places + axis * size, _in_time(formula, points, spread), not formula.depends_on_time
                )


def _spreader(targets: np.ndarray, weights: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """From values on the surface to force densities on the nodes under it."""
    uniform = np.bincount(targets, weights)
    return lambda values: np.bincount(targets, weights * values) if values.ndim else uniform * values


def _in_time(
    formula: Formula, points: np.ndarray, spread: Callable[..., np.ndarray]
) -> Callable[[float], np.ndarray]:
    if not formula.depends_on_time:
        values = spread(formula(points))
        return lambda time: values
    points = points if formula.depends_on_position else points[:, :1].copy()
    return lru_cache(maxsize=2)(lambda time: spread(formula(points, time)))  # a step's two ends
