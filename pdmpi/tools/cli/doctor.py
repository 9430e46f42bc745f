"""pdmpi doctor"""

import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pdmpi import __version__
from pdmpi.core.environment import is_launched
from pdmpi.core.errors import CaseError, RunError

from .reporting import say

_PATIENCE = 120  # seconds


def doctor(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to try a write: the file system for your results.")
    ] = Path("."),
) -> None:
    """Try MPI, the kernels, a collective HDF5 write and a PETSc solve.

    By itself it starts two ranks. Under mpirun or srun it tries the ranks that it is given.
    """
    if not folder.is_dir():
        raise CaseError(f"{folder} is not a folder. Name one in which runs will write their results.")
    if not (_examine(folder) if is_launched() else _examine_two_ranks(folder)):
        sys.exit(1)


def _examine_two_ranks(folder: Path) -> bool:
    from pdmpi.tools.cluster.launcher import launch, launcher_words

    words = launcher_words(None)
    try:
        status, output = launch(words, 2, "-m", "pdmpi", "doctor", "--", str(folder), seconds=_PATIENCE)
    except CaseError as error:
        status, output = 1, str(error)
    say(output.rstrip())
    if status and "FAILED" not in output:
        _report("launcher", "FAILED", f"{words[0]} could not run two ranks; see above. On one rank:")
        _examine(folder)
    return status == 0


def _examine(folder: Path) -> bool:
    from pdmpi.core.parallel import abort_on_error, world
    from pdmpi.tools.cluster import doctor as checks

    comm = world()
    _report("pdmpi", "", f"{__version__}, Python {platform.python_version()} at {sys.executable}")
    with abort_on_error(comm):
        passed = [
            _passes("MPI", lambda: checks.check_mpi(comm)),
            _passes("kernels", lambda: checks.check_kernels(comm)),
            _passes("HDF5", lambda: checks.check_files(comm, folder.absolute())),
        ]
        if checks.has_petsc():
            passed.append(_passes("PETSc", lambda: checks.check_solver(comm)))
        else:
            _report("PETSc", "absent", "only implicit and static runs need it")
    return all(passed)


def _passes(name: str, check: Callable[[], str]) -> bool:
    try:
        _report(name, "ok", check())
    except (CaseError, RunError) as error:
        _report(name, "FAILED", str(error))
        return False
    return True


def _report(name: str, verdict: str, text: str) -> None:
    say(f"{name:<10}{verdict:<8}{text}")
