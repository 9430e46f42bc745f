"""Reads columns of numbers as instruments and spreadsheets save them. Raises ValueError with the cause."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from pdmpi.core.schema.messages import show

_DELIMITERS = "\t;|, "  # by rank: a row that a tab parts into numbers may hold decimal commas
_SAMPLE = 400  # lines
_GROUPING = "'’ \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_NUMBER = re.compile(rf"[-+−]?(?:\d+(?:[.,{_GROUPING}]\d+)*[.,]?|[.,]\d+)(?:[eEdD][-+−]?\d+)?", re.ASCII)
_MISSING = re.compile(r"(?i)[-+]?(nan|inf|n/?a|null|#[a-z/0]+[!?]?)")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # from full-width characters
_REMARK = ("#", "%", "//")

Row = tuple[int, list[str]]  # its line in the file, and its cells


def read_columns(
    text: str, columns: Sequence[int | str] | None, decimal: str | None, first_line: int
) -> tuple[np.ndarray, np.ndarray]:
    """The line numbers (n,), and two columns (2, n). Lines above `first_line` are headers."""
    text = text if text.isascii() else text.translate(_NARROW)
    lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").split("\n")
    delimiter = _delimiter(lines[first_line - 1 :])
    rows = [(n, cells) for n, cells in enumerate(_split(lines, delimiter), 1) if any(cells)]
    start = next((i for i, row in enumerate(rows) if row[0] >= first_line and _is_data(row[1])), len(rows))
    headers, body = (
        rows[:start],
        [row for row in rows[start:] if not row[1][0].startswith(_REMARK) or _is_data(row[1])],
    )
    end = next((i for i in range(len(body), 0, -1) if _is_data(body[i - 1][1])), 0)
    body, footer = body[:end], body[end:]
    _refuse_spoilt_ends([row for row in headers if row[0] >= first_line], footer)
    if len(body) < 2:
        raise ValueError("it has fewer than two rows of numbers")
    places, numbers = _chosen(headers, body, columns, delimiter), np.array([number for number, _ in body])
    cells = [[row[place] if place < len(row) else "" for _, row in body] for place in places]
    mark = decimal or _decimal_mark("\n".join(map("\n".join, cells)), delimiter)
    return numbers, np.array([_numbers(column, mark, numbers) for column in cells])


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        return [re.split("[ \t]+", line.replace('"', "").strip()) for line in lines]
    return [
        [cell.strip() for cell in _quoted(line, delimiter)] if '"' in line else _plain(line, delimiter)
        for line in lines
    ]


def _plain(line: str, delimiter: str) -> list[str]:
    return list(map(str.strip, line.split(delimiter)))


def _quoted(line: str, delimiter: str) -> list[str]:
    """Line by line, so that a stray quote in a title cannot swallow the rows under it."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _is_data(cells: list[str]) -> bool:
    """Its first cell is a number; or at least two others are, beside a time of day, say."""
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells if cell]
    return (
        numeric[0]
        or bool(_MISSING.fullmatch(cells[0]) and any(numeric))
        or sum(numeric) >= 2
        and not cells[0].startswith(_REMARK)
        and ":" in cells[0][:-1]
    )


def _refuse_spoilt_ends(headers: list[Row], footer: list[Row]) -> None:
    """A first or last row with a slip in its first cell must not pass for a title or a total."""
    headers = [row for row in headers if not row[1][0].startswith(_REMARK)]
    headed = any(
        all(cells[:2]) and len(cells) > 1 and not any(map(_NUMBER.fullmatch, cells))
        for _, cells in headers[-2:-1]
    )
    for rows, suspect in ((headers[-1:], headed), (footer[:1], False)):
        for line, (first, *others) in rows:
            if any(map(_NUMBER.fullmatch, others)) and (suspect or re.search(r"\d", first)):
                raise ValueError(_misplaced(line, first))


def _misplaced(line: int, cell: str) -> str:
    what = f"has {show(cell)} where a number belongs" if cell else "has an empty cell"
    return f"line {line} {what}; mend or remove it, or start below it with first_line"


def _delimiter(lines: list[str]) -> str:
    sample = [line for line in lines[:: max(len(lines) // _SAMPLE, 1)] if line.strip()]

    def score(delimiter: str) -> int:
        rows = _split(sample, delimiter)
        return sum(sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 2 for cells in rows)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    if scores[" "] and all(re.search(r"\d,\d.* .*\d|\d .*\d,\d", line) for line in sample[-2:]):
        scores[","] *= scores[","] > scores[" "]  # decimal commas, with spaces between the columns
    if not any(scores.values()):
        raise ValueError(
            "no row of it has two numbers; part the columns by commas, semicolons, tabs or spaces, and keep"
            " units in the header"
        )
    return next(delimiter for delimiter, count in scores.items() if 2 * count > max(scores.values()))


def _chosen(
    headers: list[Row], body: list[Row], columns: Sequence[int | str] | None, delimiter: str
) -> list[int]:
    widths = [len(cells) for _, cells in body]
    filled = [i for i in range(max(widths)) if any(i < len(cells) and cells[i] for _, cells in body)]
    while len(filled) > 2 and not any(
        map(_NUMBER.fullmatch, (c for _, row in body for c in row[filled[-1] :][:1]))
    ):
        filled.pop()  # remarks
    names = headers[-1][1] if headers else []
    if columns:
        return [_place(column, headers, max(widths)) for column in columns]
    counts = all(cells[0] == str(number) for number, (_, cells) in enumerate(body))
    if len(filled) == 3 and counts and names[:1] == [""]:  # a data frame's index
        return filled[1:]
    if len(filled) == 2:
        if (
            delimiter == ","
            and len(names) == len(headers) == 1
            and not re.search(r"[^-\d]", "".join("".join(c) for _, c in body))
        ):
            raise ValueError(
                f"its header {show(names[0])} names one column, so the commas may be decimal ones; if there"
                " are two columns, give columns = [1, 2]"
            )
        return filled
    listed = f" ({', '.join(map(show, names[:8]))})" if len(names) > 1 else ""
    raise ValueError(
        f"it has {len(filled)} columns{listed}; choose two, as in {{ file = ..., columns = [1, 3] }}. If it"
        " has decimal commas, save it with semicolons between the columns"
    )


def _place(column: int | str, headers: list[Row], width: int) -> int:
    if isinstance(column, int):
        if column > width:
            raise ValueError(f"it has no column {column}, only {width}")
        return column - 1
    found = {i for _, cells in headers if len(cells) >= width - 1 for i, c in enumerate(cells) if c == column}
    if len(found) != 1:
        cause = "several columns are" if found else "no column is"
        raise ValueError(f"{cause} headed {show(column)}; give the column's number, from 1")
    return found.pop()


def _decimal_mark(text: str, delimiter: str) -> str:
    """A mark is proven decimal by any number in which it could not part thousands."""
    proofs = {
        mark: re.search(
            rf"\{mark}(?!\d{{3}}(?![\deEdD]))|(?m:^)[-+−]?(?:0|\d{{4,}}|)\{mark}|\{other}\d{{3}}\{mark}"
            rf"|\{other}\d{{3}}\{other}",
            text,
        )
        for mark, other in (".,", ",.")
        if mark in text or other in text
    }
    proven = [mark for mark, proof in proofs.items() if proof]
    if len(proven) == 2:
        raise ValueError("it has both decimal points and decimal commas; use one kind")
    if proven or not proofs or (delimiter in ", " and "," not in text):
        return (proven or ["."])[0]
    example = next(cell for cell in text.split("\n") if "." in cell or "," in cell)
    raise ValueError(
        f"in {show(example)} the mark may be a decimal one or part the thousands; say which is the decimal"
        ' mark, as in { file = ..., decimal = "," }'
    )


def _numbers(cells: list[str], mark: str, lines: np.ndarray) -> np.ndarray:
    text, grouping = "\n".join(cells), ",."[mark == ","] + _GROUPING
    if any(sign in text for sign in grouping):
        group = re.compile(rf"(?m)^([-+−]?[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)(?=\{mark}\d*$|$)")
        text = group.sub(lambda found: re.sub(f"[{grouping}]", "", found[1]), text)
    text = text.translate(str.maketrans("−Dd.,", "-ee" + ("?." if mark == "," else ".?")))
    plain = text.split("\n")
    try:
        values = np.array(list(map(float, plain)))
        if np.isfinite(values).all() and not re.search(r"[^-+.\deE\n]", text, re.ASCII):
            return values
    except ValueError:
        pass
    bad = next(i for i, cell in enumerate(plain) if not _is_finite(cell))
    raise ValueError(_misplaced(lines[bad], cells[bad]))


def _is_finite(cell: str) -> bool:
    plain = re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", cell, re.ASCII)
    return bool(plain and np.isfinite(float(cell)))
