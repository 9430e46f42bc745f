"""Pre-cracks and shapes: which points are material, and which bonds are cut."""

from .crack import make_crack
from .protocols import Barrier, Shape

__all__ = ["Barrier", "Shape", "make_crack"]
