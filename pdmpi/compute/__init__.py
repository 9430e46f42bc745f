"""Passes over the bonds and nodes of one rank's block, compiled for the processor at hand."""

from .bond_factors import BondFactors
from .bondset import BondSet
from .history import History
from .layout import Layout
from .llvm.jit import Kernel
from .llvm.kernels.sweep import Sweep
from .llvm.kernels.update import Update
from .llvm.kernels.visit import Visit
from .llvm.processor import processor
from .medium import Medium, Variation
from .response import Response, differences

__all__ = [
    "BondFactors",
    "BondSet",
    "History",
    "Kernel",
    "Layout",
    "Medium",
    "Response",
    "Sweep",
    "Update",
    "Variation",
    "Visit",
]
__all__ += ["differences", "processor"]
