"""What the solver asks of cracks and shapes.

Points are shaped (d, n). The answer for one point or segment never depends on the rest of the batch, so it is
the same however the domain is split over ranks.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Closer than this many spacings is touching: far above the rounding of coordinates, far below any feature.
TOLERANCE = 1e-6


class Barrier(Protocol):
    """Something that bonds may not cross."""

    def near(self, points: Floats, radius: float) -> Mask:
        """True wherever a segment no longer than `radius` from the point could be cut, and maybe beyond."""

    def cuts(self, start: Floats, end: Floats) -> Mask:
        """Whether each segment is cut."""


class Shape(Barrier, Protocol):
    """A body within the box. Only segments whose two ends are in the body have a meaningful `cuts`."""

    grain: float  # the size of the steps in its surface; 0 if it is smooth

    def contains(self, points: Floats) -> Mask:
        """Whether each point is material."""
