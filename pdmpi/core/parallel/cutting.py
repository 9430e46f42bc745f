"""Chooses the cuts that give all ranks the same material, with few ghosts and voids.

Rows are cut first, into columns. Each column is then halved again and again, across its longer side.
Axes are in memory order.
"""

import heapq
from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from pdmpi.core.lattice import PACK

from .columns import GHOST_COST, WORTH_IT, Columns
from .density import TRACE, Density

_VOID_COST = 0.1  # of an empty node, which is only stepped over, against a node with bonds
_BULKY = 1.7  # times the mean box
_SPARE = 0.05  # the share of the ranks that may go to splitting bulky boxes
_WIDE_GAP, _GAP_LOSS = 0.25, 1.05  # a void of this share of a part is cut through, if it costs no more

Ranges = list[tuple[int, int]]


class Part(NamedTuple):
    ranges: Ranges
    filled: Ranges  # where it seems to have material
    nodes: float  # of material

    @property
    def bulk(self) -> int:
        return prod(high - low for low, high in self.filled)


def cut(density: Density, ranks: int, reach: int, style: str) -> list[Part]:
    """One part for each rank. `style` is auto, slabs, pencils or blocks."""
    columns, dimension = Columns(density, ranks, reach), len(density.edges)
    blocks = columns.allowed(max(ranks ** (1 / dimension), 2))
    if style != "auto":
        return _in_columns(density, columns.of(blocks if style == "blocks" else 1), style)
    if 2 * reach * GHOST_COST * ranks < (1 - WORTH_IT) * density.edges[0][-1] and density.fill.size == 1:
        return _in_columns(density, columns.of(1), "slabs")
    # The choice of columns sees no voids, so where rows may span some, cut them on trial.
    counts = [best := columns.best()]
    counts += sorted(n for n in {columns.allowed(2), blocks} if n > best) * (density.fill.size > 1)
    trials = {count: _in_columns(density, columns.of(count), style) for count in counts}
    count = min(trials, key=lambda n: _cost(trials[n], density, reach) * (WORTH_IT if n == best else 1))
    bulks = np.array([part.bulk for part in trials[count]])
    spare = min(int(np.sum(bulks > _BULKY * bulks.mean())), int(_SPARE * ranks), ranks - count)
    if not spare or density.fill.size == 1:
        return trials[count]
    fewer = _in_columns(density, Columns(density, ranks - spare, reach).of(count), style)
    return _split_the_bulkiest(density, fewer, spare) or trials[count]


def _cost(parts: list[Part], density: Density, reach: int) -> float:
    """Of the busiest rank."""
    low, high = np.array([part.filled for part in parts]).transpose(2, 0, 1)
    ends, nodes = [edges[-1] for edges in density.edges], np.array([part.nodes for part in parts])
    bulk, grown = (high - low).prod(1), (np.minimum(high + reach, ends) - np.maximum(low - reach, 0)).prod(1)
    return float(np.max(nodes + _VOID_COST * (bulk - nodes) + GHOST_COST * (grown - bulk)))


def _in_columns(density: Density, columns: list[tuple[tuple[int, int], int]], style: str) -> list[Part]:
    *across, along = density.edges
    parts = []
    for row_range, ranks in columns:
        cells, widths = _overlap(along, *row_range)
        halver = _Halver(density.fill[..., cells] @ widths, across, style)
        boxes = halver.split([(0, int(edges[-1])) for edges in across], ranks)
        parts += [_part(density, [*ranges, row_range]) for ranges in boxes]
    return parts


def _split_the_bulkiest(density: Density, parts: list[Part], count: int) -> list[Part] | None:
    """A slanting surface leaves some boxes mostly void, which takes memory. None if they are too small."""
    heap: list[tuple[int, tuple[int, ...], Part]] = [
        (-part.bulk, (number,), part) for number, part in enumerate(parts)
    ]
    heapq.heapify(heap)
    grains = [*[1] * (len(density.edges) - 1), PACK]
    for _ in range(count):
        _, order, part = heapq.heappop(heap)
        middles = [
            round(sum(span) / 2 / grain) * grain for span, grain in zip(part.filled, grains, strict=True)
        ]
        axes = [axis for axis, (low, high) in enumerate(part.filled) if low < middles[axis] < high]
        if not axes:
            return None
        axis = max(axes, key=lambda axis: part.filled[axis][1] - part.filled[axis][0])
        for side, ranges in enumerate(_halves(part.ranges, axis, middles[axis])):
            half = _part(density, ranges)
            heapq.heappush(heap, (-half.bulk, (*order, side), half))
    return [part for *_, part in sorted(heap, key=lambda entry: entry[1])]


class _Halver:
    """Cuts a column. `fill` is the material in one of its rows."""

    def __init__(self, fill: np.ndarray, edges: list[np.ndarray], style: str) -> None:
        self._fill, self._edges, self._in_turn = fill, edges, style != "auto"
        self._free = 1 if style == "slabs" else len(edges)  # how many axes may be cut

    def split(self, ranges: Ranges, ranks: int, depth: int = 0) -> Iterator[Ranges]:
        if ranks == 1:
            yield ranges
            return
        cells, widths = zip(*(_overlap(e, *r) for e, r in zip(self._edges, ranges, strict=True)), strict=True)
        fill, lengths = self._fill[cells], [high - low for low, high in ranges[: self._free]]
        layers = [fill] if fill.ndim == 1 else [fill @ widths[1], widths[0] @ fill]
        axes = [axis for axis, length in enumerate(lengths) if length > 1]
        gaps = {axis: _gap(layers[axis], widths[axis], ranks) for axis in axes if not self._in_turn}
        if self._in_turn:
            axis = max(axes, key=lambda axis: axis == depth % self._free)
        else:
            axis = max(axes, key=lambda axis: (gaps[axis] > 0, widths[axis] @ (layers[axis] > 0)))
        bounds = np.append(0, widths[axis].cumsum())
        reached = np.append(0, ((layers[axis] + TRACE) * widths[axis]).cumsum())
        reached *= ranks / reached[-1]  # in ranks' shares
        middle = round(float(np.interp(ranks // 2, reached, bounds)))
        at = gaps.get(axis) or min(max(middle, 1), lengths[axis] - 1)
        room, fair = prod(lengths) // lengths[axis], round(float(np.interp(at, bounds, reached)))
        first = min(max(fair, 1, ranks - (lengths[axis] - at) * room), ranks - 1, at * room)
        for half, count in zip(
            _halves(ranges, axis, ranges[axis][0] + at), (first, ranks - first), strict=True
        ):
            yield from self.split(half, count, depth + 1)


def _gap(layers: np.ndarray, widths: np.ndarray, ranks: int) -> int:
    """Where to cut through a wide void, so that no box spans it; 0 if there is none."""
    if layers.all() or len(some := np.flatnonzero(layers)) < 2:
        return 0
    ends = widths.cumsum()[some]
    voids = np.diff(ends) - widths[some[1:]]
    before, nodes = int(voids.argmax()), (layers * widths)[some].cumsum()
    share = ranks * nodes[before] / nodes[-1]
    first = min(max(round(share), 1), ranks - 1)
    is_fair = max(share / first, (ranks - share) / (ranks - first)) <= _GAP_LOSS
    is_wide = voids[before] > _WIDE_GAP * (ends[-1] - ends[0])
    return int(ends[before] + voids[before] // 2) if is_fair and is_wide else 0


def _halves(ranges: Ranges, axis: int, at: int) -> list[Ranges]:
    low, high = ranges[axis]
    return [[*ranges[:axis], half, *ranges[axis + 1 :]] for half in ((low, at), (at, high))]


def _overlap(edges: np.ndarray, low: int, high: int) -> tuple[slice, np.ndarray]:
    """The cells that a range of nodes meets, and how many of its nodes each holds."""
    first, end = int(edges.searchsorted(low, "right")) - 1, int(edges.searchsorted(high))
    bounds = edges[first : end + 1].copy()
    bounds[0], bounds[-1] = low, high
    return slice(first, end), bounds[1:] - bounds[:-1]


def _part(density: Density, ranges: Ranges) -> Part:
    cells, widths = zip(*(_overlap(e, *r) for e, r in zip(density.edges, ranges, strict=True)), strict=True)
    nodes = fill = density.fill[cells]
    for width in reversed(widths):
        nodes = nodes @ width
    if not nodes or fill.all():
        return Part(ranges, ranges if nodes else [(low, low + 1) for low, _ in ranges], float(nodes))
    filled = [
        (low + int(width[: some.min()].sum()), low + int(width[: some.max() + 1].sum()))
        for (low, _), width, some in zip(ranges, widths, fill.nonzero(), strict=True)
    ]
    return Part(ranges, filled, float(nodes))
