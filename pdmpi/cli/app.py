"""The list of subcommands."""

from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from .. import __version__
from .reporting import reported

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for name in ("run", "check", "example", "plot", "converge", "bound", "scale", "slurm", "doctor"):
    if find_spec(f".{name}", __package__):
        app.command()(reported(getattr(import_module(f".{name}", __package__), name)))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pdmpi {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def pdmpi(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Peridynamic fracture on clusters.

    Exit status: 0 done, 1 the run failed, 2 bad input, 75 stopped at a checkpoint.
    """
