"""Ranks: who owns what, halo exchange, reductions, and agreeing on errors and stops."""

from pdmpi.core.startup.mpi import ask_for_one_thread, mpi_library, world

from .agreement import abort_on_error, agreed, everywhere, guard_script, largest, on_root, private, total
from .halo import Halo
from .partition import Boxes, Partition

__all__ = [
    "Boxes",
    "Halo",
    "Partition",
    "abort_on_error",
    "agreed",
    "everywhere",
    "guard_script",
    "largest",
    "mpi_library",
    "on_root",
    "private",
    "total",
    "world",
]

ask_for_one_thread()  # here too, since importing a parallel h5py starts MPI
