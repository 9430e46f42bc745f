"""Turns errors and warnings into one plain message each, and an exit status."""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

from pdmpi.core.errors import CaseError, CaseWarning, in_plain_words


def is_speaker() -> bool:
    """Whether this process talks to the user: rank 0, or any process that has not started MPI."""
    mpi = sys.modules.get("mpi4py.MPI")
    return not (mpi and mpi.Is_initialized()) or mpi.COMM_WORLD.rank == 0


def say(text: str = "") -> None:
    if is_speaker():
        print(text, flush=True)


def complain(text: str) -> None:
    if is_speaker():
        print(f"pdmpi: {text}", file=sys.stderr, flush=True)


def reported(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapper(*arguments: Any, **options: Any) -> None:
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            if issubclass(category, CaseWarning):
                complain(f"warning: {message}")
            else:
                usual(message, category, *place)

        for stream in (sys.stdout, sys.stderr):  # a batch job's locale may know only ASCII
            getattr(stream, "reconfigure", dict)(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            try:
                command(*arguments, **options)
            except Exception as error:
                if (plain := in_plain_words(error)) is None:
                    raise
                complain(f"error: {plain}")
                sys.exit(2 if isinstance(error, CaseError) else 1)

    return wrapper


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
