"""Loads PETSc on demand, and keeps one simulation's options from another's."""

import ctypes
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .errors import CaseError, CaseWarning
from .parallel import agreed, total, world
from .parallel.agreement import Comm

_READ_AT_EXIT = ("options_", "log_view", "malloc_", "memory_view", "citations", "objects_dump")


def load_petsc(comm: Comm, options: Mapping[str, Any]) -> Any:
    """Collective. The module petsc4py.PETSc. Options such as log_view count only if this starts PETSc."""
    started = "petsc4py.PETSc" in sys.modules and sys.modules["petsc4py.PETSc"].Sys.isInitialized()
    # Starting and ending PETSc are collective, which is safe only if every process does so here.
    together = not total(comm, int(started)) and comm.size == world().size
    starters = world() if together else comm.Split(comm.rank)
    with agreed(comm):
        try:
            import petsc4py

            if not started:
                # Its signal handlers would take the place of those that save a checkpoint.
                words = [word for name, value in options.items() for word in (f"-{name}", _text(value))]
                petsc4py.init(["pdmpi", "-no_signal_handler", *filter(None, words)], comm=starters)
            from petsc4py import PETSc
        except ImportError as error:
            raise CaseError(
                f"time.scheme: implicit and static steps need petsc4py, which cannot be loaded ({error})."
                " Run scripts/install.sh, or `pip install petsc petsc4py` with your MPI's mpicc on the path."
                " The explicit schemes work without it."
            ) from None
        if np.dtype(PETSc.ScalarType) != np.float64:
            raise CaseError(
                f"time.scheme: implicit and static steps need a PETSc with real doubles, but this one has"
                f" {np.dtype(PETSc.ScalarType).name} numbers ({Path(PETSc.__file__).parent}). Load the real"
                " build, or point PETSC_DIR at it. The explicit schemes work with any."
            )
    if started and not together:
        starters.Free()
    for name in () if started else options:
        if not _was_read(PETSc, name) and not name.startswith(_READ_AT_EXIT):
            PETSc.Options().delValue(name)
    return PETSc


class Options:
    """The case's options come first, then PETSC_OPTIONS, then the defaults."""

    def __init__(self, petsc: Any, given: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
        self._petsc, self._database = petsc, petsc.Options()
        self._outer = self._database.getAll()
        self._own = {name: value for name, value in defaults.items() if name not in self._outer} | dict(given)
        self.chosen = [name for name in self._outer | dict(given) if name != "no_signal_handler"]
        self._unread = [name for name in self.chosen if not name.startswith(_READ_AT_EXIT)]
        self._strike_off()

    @contextmanager
    def applied(self) -> Iterator[None]:
        """PETSc has one database for the whole process, and reads some options only as it solves."""
        for name, value in self._own.items():
            self._database.setValue(name, _text(value) or None)
        try:
            yield
        finally:
            self._strike_off()
            for name in self._own:
                if name in self._outer:
                    self._database.setValue(name, self._outer[name] or None)
                else:
                    self._database.delValue(name)

    def report_unused(self, comm: Comm) -> None:
        """Warns once."""
        if self._unread and comm.rank == 0:
            names = ", ".join(f"-{name}" for name in self._unread)
            advice = "Check the spelling, and that each belongs to the chosen solver (see -snes_view)."
            warnings.warn(f"solver.options: PETSc never used {names}. {advice}", CaseWarning, 2)
        self._unread = []

    def _strike_off(self) -> None:
        self._unread = [name for name in self._unread if not _was_read(self._petsc, name)]


def explain(error: Exception) -> str:
    """PETSc's own words, without its call stack."""
    lines = [line.partition("] ")[2].strip() for line in str(error).splitlines()[1:]]
    return " ".join(line for line in lines if "() at " not in line).rstrip(".") or str(error)


def _text(value: Any) -> str:
    # A bare flag is true, and also suits the options that take a file name, such as snes_monitor.
    return "" if value is True else "false" if value is False else str(value)


def _was_read(petsc: Any, name: str) -> bool:
    if hasattr(petsc.Options, "used"):
        return bool(petsc.Options().used(name))
    flag = ctypes.c_int()  # older petsc4py does not wrap this call
    ctypes.CDLL(petsc.__file__).PetscOptionsUsed(None, name.encode(), ctypes.byref(flag))
    return bool(flag.value)
