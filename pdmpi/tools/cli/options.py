"""The arguments that several subcommands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pdmpi.case import Case
    from pdmpi.core.parallel.agreement import Comm

CaseFile = Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change one key of the case. May be repeated."),
]


def read_case(comm: "Comm", path: Path, settings: list[str] | None) -> "Case":
    """Collective. One rank reads the file, so that all run the same text."""
    from pdmpi.case import Case
    from pdmpi.case.files import reader
    from pdmpi.core.parallel import agreed, on_root

    text = on_root(comm, lambda: reader.read_text(path))
    with agreed(comm):
        return Case.from_text(text, path.parent, settings or ())
