"""The cells of a picture: blocks of nodes, few enough to draw, and where they have moved to."""

from collections.abc import Callable

import numpy as np

from pdmpi.output.results import Snapshot
from pdmpi.output.results.plane import Plane

from .quantity import Quantity

MOST_CELLS = 1200  # along a side: more than a picture has pixels
_OVERLAP = 1.2  # of deformed cells, so that no background shows between neighbours


class Cells:
    """A cell is one node, or a square block of them where the plane has more nodes than can be seen."""

    def __init__(self, plane: Plane) -> None:
        self._plane, self._block = plane, -(-int(plane.counts.max()) // MOST_CELLS)
        self.edges = [
            low + np.append(np.arange(0, count, self._block), count) * plane.spacing
            for low, count in zip(plane.lower, plane.counts, strict=True)
        ]

    def values(self, snapshot: Snapshot, quantity: Quantity) -> np.ndarray:
        """(rows, columns). A block shows its value of largest size, so that no crack is too thin to see."""
        return self._read(snapshot, quantity.field, quantity)

    def displacement(self, snapshot: Snapshot) -> np.ndarray:
        """(rows, columns, 2), within the plane."""
        return self._read(snapshot, "displacement", lambda vectors: vectors[..., self._plane.axes])

    def corners(self, displacement: np.ndarray) -> np.ndarray:
        """(2 rows, 2 columns, 2). Every cell has its own four, so that cells part where the body has."""
        (x, width), (y, height) = (((e[1:] + e[:-1]) / 2, np.diff(e)) for e in self.edges)
        centres = np.stack(np.meshgrid(x, y), axis=-1) + np.nan_to_num(displacement)
        across = _gentler_difference(displacement, 1, width.max()) + width[None, :, None] * [1, 0]
        up = _gentler_difference(displacement, 0, height.max()) + height[:, None, None] * [0, 1]
        corners = np.empty((2 * len(y), 2 * len(x), 2))
        for row, column in np.ndindex(2, 2):
            corners[row::2, column::2] = centres + _OVERLAP * ((column - 0.5) * across + (row - 0.5) * up)
        return corners

    def _read(self, snapshot: Snapshot, name: str, pick: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        bands = self._plane.bands(snapshot, name, self._block)
        return np.concatenate([_largest_in_blocks(pick(band), self._block) for band in bands])


def _largest_in_blocks(values: np.ndarray, block: int) -> np.ndarray:
    if block == 1:
        return values
    vectors = np.atleast_3d(values)
    padding = [(0, -count % block) for count in values.shape[:2]]
    vectors = np.pad(vectors, [*padding, (0, 0)], constant_values=np.nan)
    rows, columns = (count // block for count in vectors.shape[:2])
    blocks = vectors.reshape(rows, block, columns, block, -1).swapaxes(1, 2)
    blocks = blocks.reshape(rows, columns, block**2, -1)
    largest = np.nan_to_num(abs(blocks).sum(axis=-1, keepdims=True), nan=-1).argmax(axis=2, keepdims=True)
    return np.take_along_axis(blocks, largest, axis=2).reshape(rows, columns, *values.shape[2:])


def _gentler_difference(vectors: np.ndarray, axis: int, cell: float) -> np.ndarray:
    """To the neighbour ahead or from the one behind, whichever is smaller: the other may cross a crack.

    Both do for a speck, if they are more than any turn of a cell would make.
    """
    behind, ahead = (np.diff(vectors, axis=axis, **{end: np.nan}) for end in ("prepend", "append"))  # type: ignore[call-overload]
    sizes = [np.nan_to_num(abs(step).sum(axis=-1, keepdims=True), nan=np.inf) for step in (behind, ahead)]
    return np.where(
        np.minimum(sizes[0], sizes[1]) < 2.5 * cell, np.where(sizes[0] < sizes[1], behind, ahead), 0.0
    )
