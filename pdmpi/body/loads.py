"""Body forces, tractions and pressure, all as force densities on nodes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..case import Formula, Load
from .manufactured import manufactured_force
from .nodes import Nodes, finite
from .surface import find_surface


@dataclass
class Term:
    """One component of one load, or all of a manufactured one."""

    dofs: np.ndarray  # distinct places in a flattened vector field
    values: Callable[[float], np.ndarray]  # the force density there at a time
    steady: bool


class Loads:
    def __init__(self, nodes: Nodes) -> None:
        self.terms: list[Term] = []
        self.counts = np.zeros(len(nodes.plan.case.load), np.int64)  # the owned nodes that each load reaches
        for number, load in enumerate(nodes.plan.case.load):
            self.terms += self._terms(nodes, load, number)
        if (exact := nodes.plan.case.exact) and exact.manufactured:
            places, points = nodes.gather(None, "exact")
            dofs = places + nodes.layout.size * np.arange(len(points))[:, None]
            self.terms.append(Term(dofs.ravel(), manufactured_force(nodes.plan, points), steady=False))

    def add(self, time: float, force: np.ndarray) -> None:
        """Add the loads at a time to a field (d, size)."""
        flat = force.reshape(-1)
        for term in self.terms:
            flat[term.dofs] += term.values(time)

    def _terms(self, nodes: Nodes, load: Load, number: int) -> Iterator[Term]:
        case, key, size = nodes.plan.case, f"load[{number}]", nodes.layout.size
        if load.body_force is not None:
            places, points = nodes.gather(load.region, f"{key}.region")
            formulas = case.formulas(load.body_force, f"{key}.body_force")
            spreaders: list[Callable[..., np.ndarray]] = [np.asarray] * case.dimension
        else:
            region = case.formula(1 if load.region is None else load.region, f"{key}.region")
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
        self.counts[number] = len(places)
        points = np.ascontiguousarray(points)
        for axis, (formula, spread) in enumerate(zip(formulas, spreaders, strict=True)):
            if len(places) and (np.any(finite(formula, points)) or formula.depends_on_time):
                yield Term(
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
