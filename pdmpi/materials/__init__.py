"""The mathematics of the material: stencils, bond laws and their calibration. Plain NumPy throughout."""

from .calibration.stability import explicit_limit
from .law import Bond, Law, Moduli
from .stencil import Stencil, make_stencil

__all__ = ["Bond", "Law", "Moduli", "Stencil", "explicit_limit", "make_stencil"]
