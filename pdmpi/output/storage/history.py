"""history.csv: a row of totals and readings for some steps."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .tables import csv_line, parse_csv


def append_rows(path: Path, *rows: Mapping[str, float]) -> None:
    """Rows that cannot be written whole are not written at all."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        rest = ("" if size else csv_line(rows[0])).encode()
        rest += "".join(csv_line(row.values()) for row in rows).encode()
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError as error:
            file.truncate(size)
            raise OSError(error.errno, error.strerror, str(path)) from error


def drop_rows_after(path: Path, step: int) -> None:
    """For a resumed run, which will write them again. In place, which risks no earlier row."""
    with path.open("a+b") as file:
        file.seek(0)
        size = 0
        for line in file:
            first = line.partition(b",")[0]
            if not line.endswith(b"\n") or b"\0" in line or (first.isdigit() and int(first) > step):
                break
            size += len(line)
        file.truncate(size)


def read_history(path: Path) -> dict[str, np.ndarray]:
    columns = parse_csv(_whole_lines(path))
    return {
        name: values.astype(np.int64) if name in ("step", "fragment", "nodes") else values
        for name, values in columns.items()
    }


def _whole_lines(path: Path) -> list[str]:
    """A machine that dies may leave half a line."""
    text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    return [line + "\n" for line in text.split("\n")[:-1] if line and "\0" not in line]
