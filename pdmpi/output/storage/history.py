"""history.csv: a row of totals and readings for some steps."""

import csv
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pdmpi.core.errors import CaseError, CaseWarning

from .tables import csv_line, parse_csv


def append_rows(path: Path, *rows: Mapping[str, float]) -> None:
    """Rows that cannot be written whole are not written at all."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        names = _header(path) if size else list(rows[0])  # that of an earlier release may be in another order
        rest = ("" if size else csv_line(names)).encode()
        rest += "".join(csv_line(row.get(name, np.nan) for name in names) for row in rows).encode()
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError as error:
            file.truncate(size)
            raise OSError(error.errno, error.strerror, str(path)) from error


def _header(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file))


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


def require_readable(path: Path, step: int) -> None:
    """For a run that is to be resumed at a step. It can do without its earlier rows, but must say so."""
    try:
        steps = read_history(path).get("step") if _whole_lines(path) else np.zeros(0)
    except (ValueError, csv.Error):
        steps = None
    if steps is None:
        raise CaseError(
            f"{path} is not as pdmpi wrote it, so the run cannot add to it. Restore it, or move it away to go"
            " on without the earlier rows."
        )
    if not (steps <= step).any():
        warnings.warn(
            f"{path} is missing or empty, so the history will start after step {step}. The totals are still"
            " those of the whole run. For the earlier rows, restore the file or run again with --overwrite.",
            CaseWarning,
            2,
        )


def read_history(path: Path) -> dict[str, np.ndarray]:
    columns = parse_csv(_whole_lines(path))
    return {
        name: values.astype(np.int64) if name in ("step", "fragment", "nodes") else values
        for name, values in columns.items()
    }


def _whole_lines(path: Path) -> list[str]:
    """A machine that dies may leave half a line."""
    text = path.read_text(encoding="utf-8-sig", errors="replace") if path.exists() else ""
    return [line + "\n" for line in text.split("\n")[:-1] if line and "\0" not in line]
