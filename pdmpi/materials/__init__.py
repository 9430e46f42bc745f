"""The mathematics of the material: stencils, laws, their passes and calibration. Plain NumPy throughout."""

from .calibration.stability import explicit_limit
from .classical import ClassicalLaw
from .law import Bond, Law, Moduli
from .passes import BondPass, FailurePass, Node, NodePass
from .stencil import Stencil, make_stencil
from .tensors import Symmetric

__all__ = ["Bond", "BondPass", "FailurePass", "Law", "Moduli", "Node", "NodePass", "Stencil"]
__all__ += ["ClassicalLaw", "Symmetric", "explicit_limit", "make_stencil"]
