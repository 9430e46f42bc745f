"""Pre-cracks and shapes: which points are material, and which bonds are cut."""

from .crack import make_crack
from .protocols import Barrier, Shape
from .shape import make_shape

__all__ = ["Barrier", "Shape", "make_crack", "make_shape"]
