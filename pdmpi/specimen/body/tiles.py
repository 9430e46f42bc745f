"""Finds the points in each of many regions, at a cost that follows the regions' sizes."""

from collections.abc import Iterator, Sequence

import numpy as np

from pdmpi.case import Formula
from pdmpi.specimen.geometry.bounds import surely_false
from pdmpi.specimen.geometry.interval import Interval

from .nodes import holds

_NODES = 256  # in a tile
_FEW = 4  # regions, for which sorting the points takes longer than it saves


def in_each(regions: Sequence[Formula], points: np.ndarray, spacing: float) -> Iterator[np.ndarray]:
    """For each region, the numbers of the points (d, n) in it. Bounds on an expression rule out tiles."""
    if len(regions) <= _FEW:
        yield from (np.flatnonzero(holds(region, points)) for region in regions)
        return
    cells = ((points - points.min(axis=1, keepdims=True)) / (spacing * _NODES ** (1 / len(points)))).astype(
        int
    )
    tiles = np.ravel_multi_index(tuple(cells), cells.max(axis=1) + 1)
    order = tiles.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(tiles[order], prepend=-1))
    members = np.split(order, starts[1:])
    margin = spacing / 100  # bounds are not rounded outward
    boxes = [
        Interval((np.minimum.reduceat(x, starts) - margin, np.maximum.reduceat(x, starts) + margin))
        for x in points[:, order]
    ]
    for region in regions:
        asked = order
        if region.is_expression:
            missed = np.broadcast_to(surely_false(Interval.of(region.evaluate(*boxes)).bounds), starts.shape)
            asked = np.concatenate([order[:0], *(members[tile] for tile in np.flatnonzero(~missed))])
        yield asked[holds(region, points[:, asked])] if len(asked) else asked
