"""Chooses the cuts that give all ranks the same material and few ghosts. Axes are in memory order.

Rows are cut first, and only between packs, into columns. Each column gets ranks for its share of the
material, and is halved again and again across its longer side.
"""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from ..lattice import PACK
from .density import Density

GHOST_COST = 0.2  # of a ghost, against a node with bonds
_WORTH_IT = 0.98  # rows are cut only for such a gain: whole ones are quicker to send and to write
_TRACE = 1e-9  # of material in a void, so that a cut through it is still defined

Ranges = list[tuple[int, int]]


class Part(NamedTuple):
    ranges: Ranges
    filled: Ranges  # where it seems to have material
    nodes: float  # of material


def cut(density: Density, ranks: int, reach: int, style: str) -> list[Part]:
    """One part for each rank. `style` is auto, slabs, pencils or blocks."""
    *across, along = density.edges
    whole = [(0, int(edges[-1])) for edges in across]
    volumes = prod(np.ix_(*map(np.diff, across)))
    profile = np.tensordot(volumes, density.fill, len(across)) + _TRACE
    columns = _columns(profile, along, [high for _, high in whole], ranks, reach, style)
    sole = style == "slabs" or (style == "auto" and 2 * reach * GHOST_COST * ranks < 0.02 * whole[0][1])
    parts = []
    for row_range, count in columns:
        cells, widths = _overlap(along, *row_range)
        halver = _Halver(density.fill[..., cells] @ widths, across, 1 if sole else len(across), style)
        parts += [
            Part(
                [*part.ranges, row_range], [*part.filled, _filled_rows(density, part, row_range)], part.nodes
            )
            for part in halver.split(whole, count)
        ]
    return parts


def _columns(
    profile: np.ndarray, edges: np.ndarray, across: list[int], ranks: int, reach: int, style: str
) -> list[tuple[tuple[int, int], int]]:
    """Each column's range along the rows, and its ranks. `profile` is the material at a node of the row."""
    length, capacity = int(edges[-1]), prod(across)
    packs, reached = -(-length // PACK), np.append(0, np.cumsum(profile * np.diff(edges)))

    def columns(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shares = np.arange(count + 1) * ranks // count / ranks
        inner = np.interp(shares[1:-1] * reached[-1], reached, edges) / PACK
        cuts = np.minimum(PACK * _distinct(np.rint(inner), packs), length)
        nodes = np.diff(np.interp(cuts, edges, reached))
        return cuts, nodes, _apportion(nodes, ranks, capacity)

    def cost(count: int) -> float:
        """Of the busiest rank, if the material fills a part that is as square as the box allows."""
        cuts, nodes, sharers = columns(count)
        widths, ghosts = np.diff(cuts), 2 * reach * GHOST_COST
        area = np.maximum(nodes / sharers / widths, 1)
        short = np.minimum(area**0.5, min(across)) if len(across) == 2 else np.ones(count)
        extra = 1 + ghosts / widths * min(count - 1, 2) / 2
        extra *= 1 + ghosts * short / area * np.minimum(sharers - 1, 2) / 2
        if len(across) == 2:
            extra *= 1 + ghosts / short * (short < min(across)) * np.clip(sharers - 2, 0, 4) / 4
        return float(np.max(nodes / sharers * extra)) * (_WORTH_IT if count == 1 else 1)

    fewest, most = -(-ranks // capacity), min(packs, ranks)
    if style == "auto":
        tried = np.unique(np.rint(np.geomspace(fewest, most, 200)).astype(int)).tolist()
        count = min(tried, key=cost)
    else:
        count = min(max(round(ranks ** (1 / (len(across) + 1))), 2, fewest), most) if style == "blocks" else 1
    cuts, _, sharers = columns(count)
    return [((int(cuts[n]), int(cuts[n + 1])), int(sharers[n])) for n in range(count)]


def _distinct(inner: np.ndarray, end: int) -> np.ndarray:
    """Rising cuts from 0 to `end`, near the inner ones."""
    cuts = np.concatenate([[0], inner, [end]]).astype(np.int64)
    order = np.arange(len(cuts))
    return np.minimum(np.maximum.accumulate(cuts - order), end - order[-1]) + order


def _apportion(nodes: np.ndarray, ranks: int, capacity: int) -> np.ndarray:
    """From 1 to `capacity` ranks for each column, such that the busiest rank has the least."""
    counts = np.clip((nodes * ((ranks - len(nodes)) / nodes.sum())).astype(np.int64) + 1, 1, capacity)
    while (spare := ranks - counts.sum()) > 0:
        open_ = np.flatnonzero(counts < capacity)
        counts[open_[np.argsort(-(nodes / counts)[open_], kind="stable")[: -(-spare // 2)]]] += 1
    while counts.sum() > ranks:  # by rounding
        counts[counts.argmax()] -= 1
    return counts


def _overlap(edges: np.ndarray, low: int, high: int) -> tuple[slice, np.ndarray]:
    """The cells that a range of nodes meets, and how many of its nodes each holds."""
    first, end = int(edges.searchsorted(low, "right")) - 1, int(edges.searchsorted(high))
    bounds = edges[first : end + 1].copy()
    bounds[0], bounds[-1] = low, high
    return slice(first, end), bounds[1:] - bounds[:-1]


def _filled(low: int, widths: np.ndarray, nodes: np.ndarray) -> tuple[int, int]:
    """The range from the first cell with material to the last."""
    if len(nodes) == 1 or not len(some := np.flatnonzero(nodes)):
        return low, low + (int(widths.sum()) if nodes[0] else 1)
    return low + int(widths[: some[0]].sum()), low + int(widths[: some[-1] + 1].sum())


def _filled_rows(density: Density, part: Part, row_range: tuple[int, int]) -> tuple[int, int]:
    if density.fill.size == 1:
        return row_range
    ranges = [*part.ranges, row_range]
    cells, widths = zip(*(_overlap(e, *r) for e, r in zip(density.edges, ranges, strict=True)), strict=True)
    return _filled(row_range[0], widths[-1], density.fill[cells].any(axis=tuple(range(len(cells) - 1))))


class _Halver:
    """Cuts a column across the first `free` of the other axes. `fill` is the material in one of its rows."""

    def __init__(self, fill: np.ndarray, edges: list[np.ndarray], free: int, style: str) -> None:
        self._fill, self._edges, self._free, self._in_turn = fill, edges, free, style != "auto"

    def split(self, ranges: Ranges, ranks: int, depth: int = 0) -> Iterator[Part]:
        cells, widths = zip(*(_overlap(e, *r) for e, r in zip(self._edges, ranges, strict=True)), strict=True)
        fill = self._fill[cells]
        sums = [fill] if fill.ndim == 1 else [fill @ widths[1], widths[0] @ fill]
        profiles = [layer * width for layer, width in zip(sums, widths, strict=True)]
        filled = [_filled(low, *pair) for (low, _), *pair in zip(ranges, widths, profiles, strict=True)]
        if ranks == 1:
            yield Part(ranges, filled, float(profiles[0].sum()))
            return
        lengths = [high - low for low, high in ranges[: self._free]]
        axis = max(
            (axis for axis, length in enumerate(lengths) if length > 1),
            key=lambda a: a == depth % self._free if self._in_turn else filled[a][1] - filled[a][0],
        )
        low, high = ranges[axis]
        bounds = np.append(0, widths[axis].cumsum())
        reached = np.append(0, (profiles[axis] + _TRACE * widths[axis]).cumsum()) + 0.0
        reached *= ranks / reached[-1]  # in ranks' shares
        at = min(max(round(float(np.interp(ranks // 2, reached, bounds))), 1), high - low - 1)
        room = prod(lengths) // lengths[axis]  # for ranks, in a layer
        fair = round(float(np.interp(at, bounds, reached)))
        first = min(max(fair, 1, ranks - (high - low - at) * room), ranks - 1, at * room)
        for half, count in (((low, low + at), first), ((low + at, high), ranks - first)):
            yield from self.split([*ranges[:axis], half, *ranges[axis + 1 :]], count, depth + 1)
