"""A user's hints to MPI-IO."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

Hints = Mapping[str, str | int | bool]


def mpi_info(hints: Hints) -> Any:
    texts = (str(value).lower() if isinstance(value, bool) else str(value) for value in hints.values())
    return _info(tuple(zip(hints, texts, strict=True)))


def create_with_hints(path: Path, hints: Hints) -> None:
    """On one rank. Stripes are set by the call that creates a file, and last when it is written again."""
    from mpi4py import MPI

    try:
        MPI.File.Open(MPI.COMM_SELF, str(path), MPI.MODE_CREATE | MPI.MODE_WRONLY, mpi_info(hints)).Close()
    except MPI.Exception as error:
        raise OSError(f"MPI-IO cannot create it with output.mpi_io_hints ({error})") from error


@cache
def _info(pairs: tuple[tuple[str, str], ...]) -> Any:
    from mpi4py import MPI

    info = MPI.Info.Create()
    for key, text in pairs:
        info.Set(key, text)
    return info
