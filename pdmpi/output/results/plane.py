"""A plane of nodes in a run's snapshots: the whole of a 2D body, or a slice of a 3D one."""

from collections.abc import Iterator

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.output.snapshots.reader import Snapshot

from .run_folder import RunFolder

_BAND_NODES = 250_000  # read at once, so that memory does not grow with the run


class Plane:
    """`where` is "z=0.004", or "z" for the middle. By default, the middle across the thinnest direction."""

    def __init__(self, results: RunFolder, where: str | None = None) -> None:
        if not results:
            raise CaseError(f"{results.folder} holds no snapshots. Run with output.snapshots above 0.")
        first = next(filter(None, results), None)
        if not first:
            raise CaseError(f"The snapshots in {results.folder} hold no fields. Run with some output.fields.")
        self._counts, self.spacing = first.shape[::-1], first.spacing
        self._cracks = [np.array(crack["points"], float) for crack in results.tables.get("crack", ())]
        self._mirrors = results.tables.get("domain", {}).get("symmetry", ())
        self.normal: int | None = None
        if first.dimension == 3:
            self.normal, self._index = self._locate(first, where or "xyz"[self._thinnest()])
            self.level = float(first.coordinates[self.normal][self._index])
        elif where:
            raise CaseError(f"slice: {results.folder} is a 2D run, which has no slices. Leave it out.")
        self.axes = [axis for axis in range(first.dimension) if axis != self.normal]  # across, then up
        self.periodic = np.isin(
            np.take(list("xyz"), self.axes), results.tables.get("domain", {}).get("periodic", ())
        )
        self.counts = np.array(self._counts)[self.axes]
        self.lower = np.array(first.lower)[self.axes]
        self.upper = self.lower + self.counts * self.spacing

    def __str__(self) -> str:
        return "" if self.normal is None else f"{'xyz'[self.normal]} = {self.level:.6g}"

    def bands(self, snapshot: Snapshot, name: str, multiple: int = 1) -> Iterator[np.ndarray]:
        """A field from the bottom up, in bands (rows, columns, ...) of a multiple of so many rows."""
        rows = multiple * max(1, _BAND_NODES // (multiple * int(self.counts[0])))
        for start in range(0, self.counts[1], rows):
            part: list[slice | int] = [slice(None), slice(start, start + rows)]
            if self.normal is not None:
                part.insert(self.normal, self._index)
            values = snapshot.read(name, tuple(part[::-1]))
            if "material" in snapshot:
                values[snapshot.read("material", tuple(part[::-1])) == 0] = np.nan
            yield values

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        """Points (..., 2) of the plane, brought into a periodic box."""
        return np.where(self.periodic, self.lower + (points - self.lower) % (self.upper - self.lower), points)

    def on_a_mirror(self, points: np.ndarray) -> np.ndarray:
        """For each coordinate of points (..., 2) of the plane."""
        on = np.zeros(points.shape, bool)
        for end, walls in (("min", self.lower), ("max", self.upper)):
            mirrors = ["xyz"[axis] + end in self._mirrors for axis in self.axes]
            on |= (abs(points - walls) < 1e-3 * self.spacing) & mirrors
        return on

    def precracks(self) -> list[np.ndarray]:
        """The polylines (n, 2) along which pre-cracks meet the plane."""
        if self.normal is None:
            return self._cracks
        return [segment for polygon in self._cracks for segment in self._cut(polygon)]

    def _cut(self, polygon: np.ndarray) -> np.ndarray:
        height, points = polygon[:, self.normal] - self.level, polygon[:, self.axes]
        starts = np.flatnonzero((height > 0) != (np.roll(height, -1) > 0))
        ends = (starts + 1) % len(polygon)
        share = height[starts] / (height[starts] - height[ends])
        crossings = points[starts] + share[:, None] * (points[ends] - points[starts])
        if len(crossings):  # along their line, they lead in and out of the polygon by turns
            crossings = crossings[np.argsort(crossings[:, np.ptp(crossings, axis=0).argmax()])]
        return crossings.reshape(-1, 2, 2)

    def _thinnest(self) -> int:
        """But not the direction that the first pre-crack faces: a slice should cut it."""
        axes = [2, 1, 0]
        for polygon in self._cracks[:1]:
            axes.remove(int(abs(np.cross(polygon, np.roll(polygon, -1, axis=0)).sum(axis=0)).argmax()))
        return min(axes, key=lambda axis: self._counts[axis])

    def _locate(self, snapshot: Snapshot, where: str) -> tuple[int, int]:
        name, equals, number = (word.strip() for word in where.lower().partition("="))
        try:
            axis = ["x", "y", "z"].index(name)
            low, count = snapshot.lower[axis], self._counts[axis]
            cells = (float(number) - low) / self.spacing if equals else count / 2
        except ValueError:
            raise CaseError(
                f"slice: {where!r} is no plane. Give one as z=0.004, or z for the middle."
            ) from None
        if not -1e-6 <= cells <= count + 1e-6:
            high = low + count * self.spacing
            raise CaseError(f"slice: {where} misses the box. Give {name} from {low:g} to {high:g}.")
        return axis, min(int(cells + 1e-6), count - 1)
