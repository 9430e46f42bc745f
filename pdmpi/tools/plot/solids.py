"""The outlines of a run's rigid solids, in a plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pdmpi.output.results import Results, Snapshot
from pdmpi.output.results.plane import Plane
from pdmpi.output.snapshots.solids import solids_of, travel

_SAMPLES = 400
_ROOM = 0.15  # of the body's size, by which a frame may grow to show them


class SolidOutlines:
    """Their travel is magnified as the body's displacement is."""

    def __init__(self, results: Results, plane: Plane, scale: float) -> None:
        self._results, self._plane, self._scale, self._drawn = results, plane, scale, list[Any]()
        self._solids = solids_of(results.tables)

    def frame(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        room = _ROOM * (self._plane.upper - self._plane.lower).max() * bool(self._solids)
        return lower - room, upper + room

    def show(self, axes: Axes, snapshot: Snapshot) -> None:
        while self._drawn:
            self._drawn.pop().remove()
        x, y = np.meshgrid(*(np.linspace(*ends, _SAMPLES) for ends in (axes.get_xlim(), axes.get_ylim())))
        points = np.array([x.ravel(), y.ravel()])
        if self._plane.normal is not None:
            points = np.insert(points, self._plane.normal, self._plane.level, axis=0)
        for name, (solid, start) in self._solids.items():
            centre = start + self._scale * travel(self._results.history, name, snapshot.step)
            distance = solid.distance(points - centre[:, None])[0].reshape(x.shape)
            if distance.min() < 0:
                filled: Any = axes.contourf(
                    x, y, distance, [distance.min(), 0], colors="slategrey", alpha=0.7
                )
                self._drawn += [filled] if hasattr(filled, "remove") else filled.collections  # before 3.8
