"""Pre-cracks and shapes: which points are material, and which bonds are cut."""

from pdmpi.geometry.crack import make_crack
from pdmpi.geometry.protocols import Barrier, Shape
from pdmpi.geometry.shape import make_shape

__all__ = ["Barrier", "Shape", "make_crack", "make_shape"]
