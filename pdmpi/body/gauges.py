"""The totals and point readings that make a row of the history."""

from itertools import product

import numpy as np

from ..parallel import total
from .body import Body
from .ledger import Ledger
from .state import State


def kinetic_energy(body: Body, velocity: np.ndarray) -> float:
    """This rank's part."""
    if isinstance(body.density, np.ndarray):
        return float(np.einsum("ci,ci,i->", velocity, velocity, body.density)) * body.lattice.cell_volume / 2
    return float(np.vdot(velocity, velocity)) * body.density * body.lattice.cell_volume / 2


def bond_totals(body: Body, displacement: np.ndarray) -> tuple[float, float, float]:
    """This rank's part of the potential energy, of its fracture part, and of the cracked area."""
    sums, stencil = np.zeros(4), body.law.stencil
    for box in body.lattice.chunks(body.layout.owned):
        sums += [np.sum(part) for part in body.operators.energies(box, displacement)]
    own, collar, fracture, damaged = (sums * body.lattice.cell_volume).tolist()
    weight_per_area = stencil.mean_cosine * float(stencil.weights @ stencil.lengths)
    return own + collar, fracture, damaged / weight_per_area


class Gauges:
    """Collective."""

    def __init__(self, body: Body, state: State, ledger: Ledger) -> None:
        self._body, self._state, self._ledger = body, state, ledger
        self._axes = "xyz"[: body.lattice.dimension]
        self._place_probes()

    def read(self) -> dict[str, float]:
        body, state = self._body, self._state
        potential, fracture, area = bond_totals(body, state.displacement)
        row = {"kinetic": kinetic_energy(body, state.velocity), "potential": potential, "fracture": fracture}
        row |= {"work": state.work, "dissipated": state.dissipated, "cracked_area": area}
        momentum = np.einsum("ci,i->c", state.velocity, np.broadcast_to(body.density, body.layout.size))
        row |= self._vector("momentum_", momentum * body.lattice.cell_volume)
        row = dict(zip(row, total(body.comm, list(row.values())).tolist(), strict=True))
        return row | self._probes() | self._reactions()

    def _vector(self, prefix: str, values: np.ndarray) -> dict[str, float]:
        return {prefix + axis: float(value) for axis, value in zip(self._axes, values, strict=True)}

    def _place_probes(self) -> None:
        """A probe interpolates between the material nodes round it that are on its side of any gap."""
        body, lattice, d = self._body, self._body.lattice, self._body.lattice.dimension
        points = np.array([probe.point for probe in body.case.probe]).reshape(-1, d)
        position = ((points - lattice.lower) / lattice.spacing - 0.5)[:, None]
        corners = np.floor(np.clip(position, -2, lattice.counts)).astype(np.int64) + list(
            product((0, 1), repeat=d)
        )
        indices = corners.reshape(-1, d).T
        self._owned = body.layout.owned.holds(indices)
        self._places = body.layout.flat(indices[:, self._owned])
        self._weights = np.maximum(1 - abs(position - corners), 0).prod(axis=-1)
        self._weights *= self._at_corners(body.material)[0]
        for weights, point, around in zip(self._weights, points, corners, strict=True):
            if (used := weights > 0).any():
                weights[used] *= self._in_sight(point, lattice.points(around[used].T))

    def _in_sight(self, point: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Which nodes no crack or void parts from a point; from the nearest node, for a point in a void."""
        body, shape, start = self._body, self._body.plan.shape, point[:, None]
        if shape and not shape.contains(start)[0]:
            start = nodes[:, [np.linalg.norm(nodes - start, axis=0).argmin()]]
        seen = np.ones(nodes.shape[1], bool)
        for barrier in filter(None, [shape, *body.cracks]):
            seen &= ~barrier.cuts(start.repeat(len(seen), axis=1), nodes)
        return seen if seen.any() else ~seen

    def _at_corners(self, field: np.ndarray) -> np.ndarray:
        """Each corner has one owner, so the sum over ranks is exact."""
        values = np.zeros((len(field), self._weights.size))
        values[:, self._owned] = field[:, self._places]
        return total(self._body.comm, values).reshape(len(field), *self._weights.shape)

    def _probes(self) -> dict[str, float]:
        row: dict[str, float] = {}
        with np.errstate(invalid="ignore"):  # a probe outside the body reads nan
            u, v = (
                (self._at_corners(field) * self._weights).sum(axis=-1) / self._weights.sum(axis=-1)
                for field in (self._state.displacement, self._state.velocity)
            )
        for number, probe in enumerate(self._body.case.probe):
            prefix = f"probe_{probe.name or number}_"
            row |= self._vector(prefix + "u", u[:, number]) | self._vector(prefix + "v", v[:, number])
        return row

    def _reactions(self) -> dict[str, float]:
        """For each named constraint, its force on the body and the mean displacement of what it holds."""
        constraints, motion, d = self._body.case.constraint, self._ledger.motion, len(self._axes)
        bins = motion.owners * d + motion.dofs // self._body.layout.size
        reactions = np.bincount(bins, self._ledger.reactions, len(constraints) * d).reshape(-1, d)
        sums = [reactions, *self._body.constraints.travel(self._state.displacement)]
        reactions, travels, counts = total(self._body.comm, sums)
        row: dict[str, float] = {}
        for number, constraint in enumerate(constraints):
            if constraint.name:
                row |= self._vector(f"reaction_{constraint.name}_", reactions[number])
                for axis in np.flatnonzero(counts[number]):
                    mean = travels[number, axis] / counts[number, axis]
                    row[f"travel_{constraint.name}_{self._axes[axis]}"] = float(mean)
        return row
