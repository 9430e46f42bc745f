"""One box of the lattice for each rank."""

from itertools import islice
from math import prod

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.core.lattice import PACK, Box, Lattice

from .agreement import Comm, agreed, largest, total
from .cutting import cut
from .density import Contains, count_material, estimate_density


class Boxes:
    """One for each rank, which do not overlap. The corners are (ranks, d)."""

    def __init__(self, lattice: Lattice, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lattice, self.lower, self.upper = lattice, lower, upper

    def box(self, rank: int) -> Box:
        return Box(tuple(self.lower[rank].tolist()), tuple(self.upper[rank].tolist()))

    def meeting(self, box: Box) -> list[int]:
        """The ranks that own some of a box."""
        return np.flatnonzero(((self.lower < box.upper) & (self.upper > box.lower)).all(axis=1)).tolist()


class Partition(Boxes):
    """Made without communication, or any array as large as the lattice. Boxes start on whole packs."""

    def __init__(
        self, lattice: Lattice, ranks: int, reach: int, contains: Contains | None = None, style: str = "auto"
    ) -> None:
        """`style` is auto, slabs, pencils or blocks."""
        self.reach = reach
        *across, along = (lattice.counts[axis] for axis in lattice.axes)
        most = {"slabs": across[0], "pencils": prod(across)}.get(style, prod(across) * -(-along // PACK))
        if ranks > most:
            grid = " × ".join(map(str, lattice.counts))
            raise CaseError(
                f"{ranks} ranks are too many for a grid of {grid} nodes. Use at most {most} ranks."
            )
        parts = cut(estimate_density(lattice, contains, ranks), ranks, reach, style)
        tiles, filled, nodes = map(np.array, zip(*parts, strict=True))
        back = np.argsort(lattice.axes)
        super().__init__(lattice, *tiles[:, back].transpose(2, 0, 1))
        self.nodes = nodes  # of material in each rank's box: an estimate, until `trim`
        self.filled = float(nodes.sum() / lattice.box.size)
        cuts = sum(len(np.unique(lower)) > 1 for lower in self.lower.T)
        self.style = "blocks" if self.lower[:, lattice.axes[-1]].any() else "pencils" if cuts > 1 else "slabs"
        self._trimmed = self._in_whole_packs(*filled[:, back].transpose(2, 0, 1)) if ranks > 1 else None

    def neighbours(self, rank: int) -> list[int]:
        """The ranks that own this one's ghosts. Slabs thinner than the horizon have more than two."""
        return [other for other in self.meeting(self.box(rank).grown(self.reach)) if other != rank]

    def node_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The owned nodes and the ghosts of every rank, once its box is trimmed."""
        lower, upper = self._trimmed or (self.lower, self.upper)
        grown = np.minimum(upper + self.reach, self.lattice.counts) - np.maximum(lower - self.reach, 0)
        owned = (upper - lower).prod(axis=1)
        return owned, grown.prod(axis=1) - owned

    def balance(self, contains: Contains | None) -> float:
        """A rank's mean material over the most. Counted afresh: cuts flatter the estimate behind them."""
        nodes = self.nodes
        if contains and self._trimmed:
            lower, upper = self._trimmed
            margin = (upper - lower) // 8  # for a sliver that the estimate missed
            lower, upper = np.maximum(lower - margin, self.lower), np.minimum(upper + margin, self.upper)
            nodes = count_material(self.lattice, contains, lower, upper)
        return float(nodes.mean() / nodes.max()) if nodes.any() else 1.0

    def trim(self, comm: Comm, contains: Contains) -> None:
        """Collective. Shrinks each box to its material, so that the voids round it are nobody's.

        Every node is asked, since the estimate may miss a thin part. Ranks ask equally many, and not just
        their own, of which some have far more.
        """
        lattice, nodes = self.lattice, np.zeros(len(self.lower), np.int64)
        lower, upper = self.upper.copy(), self.lower.copy()
        with agreed(comm):
            for chunk in islice(lattice.chunks(lattice.box), comm.rank, None, comm.size):
                solid = contains(lattice.points(chunk.indices())).reshape(chunk.shape)
                for rank in self.meeting(chunk):
                    part = chunk & self.box(rank)
                    found = np.nonzero(solid[part.within(chunk)])[::-1]
                    if len(found[0]):
                        nodes[rank] += len(found[0])
                        lower[rank] = np.minimum(lower[rank], np.min(found, axis=1) + part.lower)
                        upper[rank] = np.maximum(upper[rank], np.max(found, axis=1) + part.lower + 1)
        self.nodes = total(comm, nodes)
        lower = np.where(self.nodes[:, None] > 0, -largest(comm, -lower), self.lower)
        self.lower, self.upper = self._trimmed = self._in_whole_packs(
            lower, np.maximum(largest(comm, upper), lower + 1)
        )

    def _in_whole_packs(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grain = np.where(np.arange(self.lattice.dimension) == self.lattice.axes[-1], PACK, 1)
        return lower // grain * grain, np.minimum(-(-upper // grain) * grain, self.upper)
