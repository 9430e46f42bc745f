"""Ranks: who owns what, halo exchange, reductions, and agreeing on errors and stops."""

from .agreement import abort_on_error, agreed, guard_script, mpi_library, on_root, total, world
from .halo import Halo
from .partition import Partition

__all__ = [
    "Halo",
    "Partition",
    "abort_on_error",
    "agreed",
    "guard_script",
    "mpi_library",
    "on_root",
    "total",
    "world",
]
