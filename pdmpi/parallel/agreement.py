"""Keeps the ranks together: an error is either raised by all of them, or ends the whole job at once."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ..environment import is_under_open_mpi, launched_ranks
from ..errors import CaseError, RunError, Stopped

Comm = Any  # an mpi4py communicator
T = TypeVar("T")


def world() -> Comm:
    """All ranks. Starts MPI, which nothing else does: a process that has started it cannot launch ranks."""
    os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")  # a lone rank then starts no daemon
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
    MPI.Init_thread()


def _foreign_launcher() -> CaseError:
    return CaseError(
        f"The launcher started {launched_ranks()} ranks, but each is alone: it belongs to another"
        f" MPI than mpi4py's ({mpi_library()}). Use that MPI's own mpiexec, or with srun try --mpi=pmix."
    )


def mpi_library() -> str:
    from mpi4py import MPI

    return " ".join(MPI.Get_library_version().splitlines()[0].split(",")[0].strip("\0").split())


def total(comm: Comm, values: Any) -> np.ndarray:
    """Collective. The sum over ranks of a number or an array."""
    values = np.array(values, order="C")
    result = np.empty_like(values)
    comm.Allreduce(values, result)
    return result


@contextmanager
def agreed(comm: Comm) -> Iterator[None]:
    """Collective. If the block raises a plain-words error on any rank, every rank raises the first one.

    The block itself may hold a collective only if it raises on all ranks or on none before it.
    """
    error: Exception | None = None
    try:
        yield
    except (CaseError, RunError) as raised:
        if getattr(raised, "everywhere", False):
            raise
        error = raised
    if total(comm, int(error is not None)):
        first = next(other for other in comm.allgather(error) if other is not None)
        first.everywhere = True
        raise first from (error and error.__cause__)


def on_root(comm: Comm, work: Callable[[], T]) -> T:
    """Collective. Rank 0 does the work, usually on files, and all ranks get its result or its error."""
    result = None
    with agreed(comm):
        try:
            result = work() if comm.rank == 0 else None
        except OSError as error:
            raise RunError(explain(error)) from error
    return comm.bcast(result)


def explain(error: OSError) -> str:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return f"Cannot write {error.filename or 'the results'}: {cause}. Files written earlier are unharmed."


@contextmanager
def abort_on_error(comm: Comm) -> Iterator[None]:
    """Ends the job if this rank fails alone, since the others would wait for it for ever."""
    try:
        yield
    except BaseException as error:
        _abort_if_alone(comm, error)
        raise


def guard_script(comm: Comm) -> None:
    """The same for an exception that ends a user's script."""
    if comm.size == 1 or hasattr(sys.excepthook, "guards_ranks"):
        return
    usual = sys.excepthook

    def hook(kind: Any, error: BaseException, trace: Any) -> None:
        _abort_if_alone(comm, error)
        if comm.rank == 0:
            usual(kind, error, trace)

    hook.guards_ranks = True  # type: ignore[attr-defined]
    sys.excepthook = hook


def _abort_if_alone(comm: Comm, error: BaseException) -> None:
    if comm.size == 1 or isinstance(error, Stopped) or getattr(error, "everywhere", False):
        return
    plain = isinstance(error, (CaseError, RunError))
    text = f"{error}\n" if plain else "".join(traceback.format_exception(error))
    print(f"pdmpi: rank {comm.rank} failed: {text}", end="", file=sys.stderr, flush=True)
    comm.Abort(1)
