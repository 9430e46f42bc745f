"""history.csv: a row of totals and readings for some steps."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import files


def append_row(path: Path, row: Mapping[str, float]) -> None:
    """A row that cannot be written whole is not written at all."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        rest = ("" if size else _line(row)).encode() + _line(row.values()).encode()
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError as error:
            file.truncate(size)
            raise OSError(error.errno, error.strerror, str(path)) from error


def drop_rows_after(path: Path, step: int) -> None:
    """For a resumed run, which will write them again."""
    header, *rows = _whole_lines(path) or [""]
    files.write_text(path, header + "".join(row for row in rows if int(row.partition(",")[0]) <= step))


def read_history(path: Path) -> dict[str, np.ndarray]:
    header, *rows = list(csv.reader(_whole_lines(path))) or [[]]
    columns = dict(zip(header, np.array(rows, float).reshape(len(rows), len(header)).T, strict=True))
    return {name: values.astype(np.int64) if name == "step" else values for name, values in columns.items()}


def _whole_lines(path: Path) -> list[str]:
    """A machine that dies may leave half a line."""
    text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    return [line + "\n" for line in text.split("\n")[:-1] if line and "\0" not in line]


def _line(values: Iterable[Any]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerow(values)
    return text.getvalue()
