"""How much of a cell, or of a cell's face, lies in a region. Loads count that, so that they add up."""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pdmpi.case import Formula
from pdmpi.core.lattice import CHUNK
from pdmpi.specimen.body.nodes import Nodes, holds
from pdmpi.specimen.geometry.bounds import surely_false, surely_true
from pdmpi.specimen.geometry.interval import Interval

# Sample points in each orthant of a line, a square and a cube. Primes keep them off a region's round limits.
FINE, COARSE = (8191, 509, 251), (31, 61, 61)
_STRIDES = {1: (), 2: (0.618,), 3: (0.7549, 0.5698)}  # irrational shares that spread points evenly
_INSET = 0.5 - 1e-6  # so that a region which ends with a cell does not touch the next


class Cells(NamedTuple):
    """n cells or faces, each with so many dimensions."""

    centres: np.ndarray  # (d, n)
    dimensions: int
    # From some cells' numbers (n,) and offsets in spacings (dimensions, m), to points (d, n, m).
    points: Callable[[np.ndarray, np.ndarray], np.ndarray]
    flat: bool = True  # whether they lie within their corners, and points are cheap


def coverage(region: Formula, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The share (n,) of each cell that is in the region, and the middle (d, n) of that part."""
    shares, middles = holds(region, cells.centres).astype(float), cells.centres.copy()
    if region.depends_on_position:
        offsets = _even_offsets(cells.dimensions, (FINE if cells.flat else COARSE)[cells.dimensions - 1])
        cut = [part[_may_be_cut(region, cells, part)] for part in _batches(np.arange(len(shares)), 8)]
        for part in _batches(np.concatenate([np.zeros(0, int), *cut]), offsets.shape[1]):
            points = cells.points(part, offsets)
            inside = holds(region, points)
            shares[part] = inside.mean(axis=1)
            partly = (shares[part] > 0) & (shares[part] < 1)
            middles[:, part[partly]] = (points * inside).sum(axis=-1)[:, partly] / inside[partly].sum(axis=-1)
    return shares, middles


def _batches(numbers: np.ndarray, points_each: int) -> list[np.ndarray]:
    count = max(CHUNK // points_each, 1)
    return [numbers[start : start + count] for start in range(0, len(numbers), count)]


def _may_be_cut(region: Formula, cells: Cells, part: np.ndarray) -> np.ndarray:
    """An expression's bounds miss nothing, however small. Otherwise the corners and the centre must tell."""
    corners = cells.points(part, np.array(list(product((-_INSET, _INSET), repeat=cells.dimensions))).T)
    if region.is_expression and cells.flat:
        ranges = (Interval((x.min(axis=1), x.max(axis=1))) for x in corners)
        bounds = Interval.of(region.evaluate(*ranges)).bounds
        return np.broadcast_to(~surely_true(bounds) & ~surely_false(bounds), part.shape)
    return (holds(region, corners) != holds(region, cells.centres[:, part])[:, None]).any(axis=1)


@cache
def _even_offsets(dimensions: int, count: int) -> np.ndarray:
    """No two share a coordinate, so a limit along an axis is met closely. They have the cell's mirrors."""
    strides = [1, *(round(share * count) for share in _STRIDES[dimensions])]
    orthant = (np.outer(strides, np.arange(count)) % count + 0.5) / (2 * count)
    return np.hstack([orthant * np.array(signs)[:, None] for signs in product((-1, 1), repeat=dimensions)])


def find_volume(nodes: Nodes, region: Formula) -> tuple[np.ndarray, ...]:
    """The owned cells of material that reach into a region: their places in a field, middles and shares."""
    lattice, parts = nodes.lattice, []
    for box in lattice.chunks(nodes.layout.owned):
        indices = box.indices()[:, nodes.solid(box).ravel()]
        shares, middles = coverage(region, _cubes(lattice.points(indices), lattice.spacing))
        parts.append(
            (nodes.layout.flat(indices)[shares > 0], region.home(middles[:, shares > 0]), shares[shares > 0])
        )
    return tuple(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))


def _cubes(centres: np.ndarray, spacing: float) -> Cells:
    return Cells(centres, len(centres), lambda part, at: centres[:, part, None] + spacing * at[:, None])
