"""Force, tangent and diagnostics on one rank's block of the lattice, compiled for the processor at hand."""

from .bondset import BondSet
from .history import History
from .layout import Layout
from .llvm.jit import Kernel
from .llvm.kernels.update import Update
from .llvm.processor import processor
from .medium import Medium, Zoning, kernel_order
from .operators import Operators

__all__ = [
    "BondSet",
    "History",
    "Kernel",
    "Layout",
    "Medium",
    "Operators",
    "Update",
    "Zoning",
    "kernel_order",
    "processor",
]
