"""Cuts the rows, between packs, into columns, and gives each ranks for its share of the material."""

from math import prod

import numpy as np

from pdmpi.core.lattice import PACK

from .density import TRACE, Density

GHOST_COST = 0.2  # of a ghost, against a node with bonds
WORTH_IT = 0.98  # rows are cut only for such a gain: whole ones are quicker to send and to write


class Columns:
    def __init__(self, density: Density, ranks: int, reach: int) -> None:
        *across, self._edges = density.edges
        self._ranks, self._reach, self._across = ranks, reach, [int(edges[-1]) for edges in across]
        profile = np.tensordot(prod(np.ix_(*map(np.diff, across))), density.fill, len(across)) + TRACE
        self._reached = np.append(0, np.cumsum(profile * np.diff(self._edges)))
        self._packs = -(-int(self._edges[-1]) // PACK)

    def allowed(self, count: float) -> int:
        """The nearest number of columns that leaves every rank some nodes."""
        return min(max(round(count), -(-self._ranks // prod(self._across))), self._packs, self._ranks)

    def best(self) -> int:
        counts = np.geomspace(self.allowed(1), self.allowed(self._ranks), 200)
        return min(sorted(set(map(round, counts))), key=self._cost)

    def of(self, count: int) -> list[tuple[tuple[int, int], int]]:
        """Each column's range along the rows, and its ranks."""
        cuts, _, sharers = (values.tolist() for values in self._cut(count))
        return [((cuts[n], cuts[n + 1]), sharers[n]) for n in range(count)]

    def _cut(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        order = np.arange(count + 1)
        shares = order * self._ranks // count / self._ranks
        packs = np.rint(np.interp(shares * self._reached[-1], self._reached, self._edges) / PACK).astype(int)
        packs[[0, -1]] = 0, self._packs
        packs = np.minimum(np.maximum.accumulate(packs - order), self._packs - count) + order  # none is empty
        cuts = np.minimum(PACK * packs, self._edges[-1])
        nodes = np.diff(np.interp(cuts, self._edges, self._reached))
        return cuts, nodes, _apportion(nodes, self._ranks, prod(self._across))

    def _cost(self, count: int) -> float:
        """Of the busiest rank, if the material fills a part that is as square as the box allows."""
        cuts, nodes, sharers = self._cut(count)
        widths, face, thickness = np.diff(cuts), self._reach * GHOST_COST, min(self._across)
        area = np.maximum(nodes / sharers / widths, 1)
        short = np.minimum(area**0.5, thickness if len(self._across) == 2 else 1)
        extra = (1 + face / widths * min(count - 1, 2)) * (
            1 + face * short / area * np.minimum(sharers - 1, 2)
        )
        if len(self._across) == 2:
            extra *= 1 + face / short * (short < thickness) * np.clip(sharers / 2 - 1, 0, 2)
        return float(np.max(nodes / sharers * extra)) * (WORTH_IT if count == 1 else 1)


def _apportion(nodes: np.ndarray, ranks: int, capacity: int) -> np.ndarray:
    """From 1 to `capacity` ranks for each column, such that the busiest rank has little to do."""
    counts = np.clip(np.ceil(nodes * ((ranks - len(nodes)) / nodes.sum()) - 1e-9).astype(int), 1, capacity)
    while (spare := ranks - counts.sum()) > 0:
        roomy = np.flatnonzero(counts < capacity)
        counts[roomy[np.argsort(-(nodes / counts)[roomy], kind="stable")[: -(-spare // 2)]]] += 1
    return counts
