"""The mathematics of the material: stencils, bond laws and their calibration. Plain NumPy throughout."""

from .law import Bond, Law, Moduli
from .stability import explicit_limit
from .stencil import Stencil, make_stencil

__all__ = ["Bond", "Law", "Moduli", "Stencil", "explicit_limit", "make_stencil"]
