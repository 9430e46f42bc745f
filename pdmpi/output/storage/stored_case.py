"""The case as a results folder holds it, with copies of its tables."""

from pathlib import Path
from typing import Any

from pdmpi.case import Case
from pdmpi.case.files.writer import dumps

from . import files


def stored_form(case: Case) -> dict[str, Any]:
    """A copy is named after its content, so it replaces no other file, and tells if a table has changed."""
    copies = {name: f"table-{name}-{table.curve.digest}.csv" for name, table in case.tables.items()}
    return case.to_dict() | {"tables": copies}


def store_case(folder: Path, case: Case, heading: str) -> None:
    data = stored_form(case)
    for name, copy in data["tables"].items():
        files.write_text(folder / copy, case.tables[name].curve.to_csv())
    files.write_text(folder / files.CASE, heading + dumps(data))
