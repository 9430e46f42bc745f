"""L² distances of piecewise constant fields, from snapshots that each rank reads a piece at a time.

Each function gives this rank's part of three squared norms: of the difference, of the difference's means over
the cells of the coarser lattice, and of the finer field.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.core.lattice import Box, Lattice
from pdmpi.core.parallel.agreement import Comm
from pdmpi.materials.quadrature import gauss
from pdmpi.output.results import Snapshot
from pdmpi.physics.loads.exact import exact_formulas
from pdmpi.specimen.body import Plan

_GAUSS_POINTS = 3  # along each side of a cell


def lattice_of(snapshot: Snapshot) -> Lattice:
    return Lattice(snapshot.lower, snapshot.spacing, snapshot.shape[::-1])


def read(snapshot: Snapshot, name: str, box: Box) -> np.ndarray:
    """(components, [nz,] ny, nx), and nan where there is no material."""
    part = box.within(lattice_of(snapshot).box)
    values = np.moveaxis(snapshot.read(name, part).reshape(*box.shape, -1), -1, 0)
    return np.where(snapshot.read("material", part) > 0, values, np.nan) if "material" in snapshot else values


def between(coarse: Snapshot, fine: Snapshot, name: str, comm: Comm) -> np.ndarray:
    """Exact, since the cells nest. Where only one lattice has material, at a curved surface, none counts."""
    ratio, d = round(coarse.spacing / fine.spacing), coarse.dimension
    sums, children = np.zeros(3), tuple(range(2, 2 * d + 1, 2))
    for box in _own_boxes(lattice_of(coarse), comm):
        finer = Box(*(tuple(ratio * index for index in corner) for corner in (box.lower, box.upper)))
        values = read(fine, name, finer).reshape(d, *(n for count in box.shape for n in (count, ratio)))
        gaps = np.nan_to_num(values - np.expand_dims(read(coarse, name, box), children))
        sums += np.sum(gaps**2), ratio**d * np.sum(gaps.mean(axis=children) ** 2), np.nansum(values**2)
    return sums * fine.spacing**d


def from_exact(snapshot: Snapshot, plan: Plan, name: str, comm: Comm) -> np.ndarray:
    """By a Gauss rule in each cell."""
    lattice, d, sums = plan.lattice, snapshot.dimension, np.zeros(3)
    shifts, weights = (
        np.array(list(product(column, repeat=d))) for column in gauss(-0.5, 0.5, _GAUSS_POINTS)
    )
    for box in _own_boxes(lattice, comm):
        values = read(snapshot, name, box).reshape(d, -1)
        present = ~np.isnan(values[0])
        indices = box.indices()[:, present]
        for component, formula in zip(values[:, present], exact_formulas(plan, name), strict=True):
            mean = np.zeros(len(component))
            for shift, weight in zip(shifts, weights.prod(axis=1), strict=True):
                gaps = component - formula(lattice.points(indices + shift[:, None]), snapshot.time)
                sums[0] += weight * (gaps @ gaps)
                mean += weight * gaps
            sums[1:] += mean @ mean, component @ component
            if not np.isfinite(sums[0]):
                raise CaseError(
                    f"{formula.key}: it is not a finite number everywhere in the body when"
                    f" t = {snapshot.time:g}. Guard the division, root or logarithm."
                )
    return sums * lattice.spacing**lattice.dimension


def _own_boxes(lattice: Lattice, comm: Comm) -> Iterator[Box]:
    """Aggregates of the rank's slab, which lies in one stretch of the file."""
    last = lattice.dimension - 1
    start, end = (lattice.counts[last] * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    return lattice.chunks(lattice.box.spanning(last, start, end))
