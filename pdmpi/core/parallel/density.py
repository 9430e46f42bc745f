"""An estimate of where a body's material lies, on a grid of cells that is coarser than the lattice."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdmpi.core.lattice import CHUNK, Lattice

Contains = Callable[[np.ndarray], np.ndarray]  # which points have material

TRACE = 1e-9  # of material to assume in a void, so that a cut through it is still defined
_CELLS_A_RANK, _FEWEST_CELLS, _MOST_CELLS = 512, 1 << 18, 1 << 23
_SAMPLES_A_BOX = 2048
_SUBCELLS = 2  # along each axis of a cell that a surface may pass through


class Density(NamedTuple):
    """Its axes are the lattice's in memory order."""

    fill: np.ndarray  # the share of each cell's nodes that have material
    edges: list[np.ndarray]  # the first node of each cell, and then the end of the last


def estimate_density(lattice: Lattice, contains: Contains | None, ranks: int) -> Density:
    """The same in every call. It is exact where the lattice is small."""
    counts = np.array(lattice.counts)[list(lattice.axes)]
    if contains is None:
        return Density(np.ones([1] * len(counts)), [np.array([0, count]) for count in counts])
    cells = _cell_counts(counts, min(max(_CELLS_A_RANK * ranks, _FEWEST_CELLS), _MOST_CELLS))
    edges = [np.arange(number + 1) * count // number for number, count in zip(cells, counts, strict=True)]
    random = np.random.default_rng(0)  # even samples would err alike all along a straight wall

    def sample(chosen: np.ndarray, part: np.ndarray | float = 0.0, parts: int = 1) -> np.ndarray:
        found = [np.zeros(0, bool)]
        for start in range(0, len(chosen), CHUNK):
            at = np.unravel_index(chosen[start : start + CHUNK], cells)
            low, high = (np.array([e[i + end] for e, i in zip(edges, at, strict=True)]) for end in (0, 1))
            nodes = low + ((part + random.random(low.shape)) / parts * (high - low)).astype(np.int64)
            found.append(contains(lattice.points(nodes[np.argsort(lattice.axes)])))
        return np.concatenate(found)

    first = sample(np.arange(cells.prod())).reshape(cells)
    fill = first.astype(np.float32)
    if (cells < counts).any():
        mixed = np.flatnonzero(_near(first) & _near(~first))
        parts = list(np.ndindex(*[_SUBCELLS] * len(cells)))
        fill.flat[mixed] = np.mean([sample(mixed, np.c_[list(part)], _SUBCELLS) for part in parts], axis=0)
    return Density(fill, edges)


def count_material(lattice: Lattice, contains: Contains, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """An estimate for each of many boxes (boxes, d), from samples of its own."""
    d, random = lattice.dimension, np.random.default_rng(1)
    side = round(max(_SAMPLES_A_BOX, 4 * _FEWEST_CELLS / len(lower)) ** (1 / d))
    strata, shares = np.indices([side] * d).reshape(d, 1, -1), []
    for some in np.array_split(np.arange(len(lower)), min(len(lower) * side**d // CHUNK + 1, len(lower))):
        low, counts = lower[some].T[..., None], (upper - lower)[some].T[..., None]
        places = (strata + random.random((d, len(some), side**d))) * (counts / side)
        found = contains(lattice.points((low + places.astype(np.int64)).reshape(d, -1)))
        shares.append(found.reshape(len(some), -1).mean(axis=1))
    return np.concatenate(shares) * (upper - lower).prod(axis=1)


def _cell_counts(counts: np.ndarray, most: int) -> np.ndarray:
    """For cells that are as near to cubes as a thin body allows."""
    side = 1.0
    while np.ceil(counts / side).prod() > most:
        side *= 1.02
    return np.ceil(counts / side).astype(np.int64)


def _near(truths: np.ndarray) -> np.ndarray:
    """The cells that are true, or touch one that is."""
    for axis in range(truths.ndim):
        given = np.moveaxis(truths, axis, 0)
        grown = given.copy()
        grown[1:] |= given[:-1]
        grown[:-1] |= given[1:]
        truths = np.moveaxis(grown, 0, axis)
    return truths
