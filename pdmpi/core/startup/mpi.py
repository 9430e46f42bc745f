"""Starts MPI."""

import os
import sys
from typing import Any

from pdmpi.core.environment import is_under_open_mpi, launched_ranks
from pdmpi.core.errors import CaseError

Comm = Any  # an mpi4py communicator


def ask_for_one_thread() -> None:
    """Before MPI starts. With mpi4py's usual level, Open MPI drops a UCX that was built without threads."""
    import mpi4py

    if mpi4py.rc.thread_level == "multiple" and "thread_level" not in vars(mpi4py.rc):
        mpi4py.rc(thread_level="funneled")


def world() -> Comm:
    """All ranks. Starts MPI, which nothing else does: a process that has started it cannot launch ranks."""
    os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")  # a lone rank then starts no daemon
    ask_for_one_thread()
    if is_under_open_mpi() and "mpi4py.MPI" not in sys.modules:
        _start_under_open_mpis_launcher()
    from mpi4py import MPI

    if MPI.COMM_WORLD.size == 1 and launched_ranks() > 1:
        raise _foreign_launcher()
    return MPI.COMM_WORLD


def _start_under_open_mpis_launcher() -> None:
    """An MPICH without PMIx would abort as it starts, with no word of the cause."""
    import mpi4py

    mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if (build := MPI.Get_library_version()).startswith("MPICH") and "pmix" not in build.lower():
        raise _foreign_launcher()
    MPI.Init_thread(getattr(MPI, f"THREAD_{mpi4py.rc.thread_level.upper()}"))


def _foreign_launcher() -> CaseError:
    return CaseError(
        f"The launcher started {launched_ranks()} ranks, but each is alone: it belongs to another"
        f" MPI than mpi4py's ({mpi_library()}). Use that MPI's own mpiexec, or with srun try --mpi=pmix."
    )


def mpi_library() -> str:
    from mpi4py import MPI

    return " ".join(MPI.Get_library_version().splitlines()[0].split(",")[0].strip("\0").split())
