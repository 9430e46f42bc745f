"""pdmpi converge"""

from pathlib import Path
from typing import Annotated

import typer

from pdmpi.core.errors import Stopped

from .options import CaseFile, Settings, read_case
from .reporting import say


def converge(
    case_file: CaseFile,
    refine: Annotated[
        str,
        typer.Option(
            metavar="space|time|horizon",
            help="Halve the spacing, the time step, or the horizon together with both.",
        ),
    ] = "space",
    levels: Annotated[int, typer.Option(metavar="N", help="How many runs; the case is the coarsest.")] = 4,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The study's folder. Default: CASE-REFINE."),
    ] = None,
    settings: Settings = None,
    successive: Annotated[
        bool, typer.Option("--successive", help="Compare levels even if the case has an exact solution.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="State the cost, and run nothing.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the folder's study.")] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the finished levels; continue, or add finer ones.")
    ] = False,
) -> None:
    """Measure a case's error and its order of convergence. Runs under mpirun too."""
    from pdmpi.core.parallel import abort_on_error, on_root, world

    comm = world()
    with abort_on_error(comm):
        from pdmpi.tools.studies import convergence
        from pdmpi.tools.studies.levels import make_levels

        case, folder = read_case(comm, case_file, settings), output or Path(f"{case_file.stem}-{refine}")
        if dry_run:
            say(convergence.describe_cost(make_levels(case, refine, levels, comm)))
            return
        options = {"successive": successive, "overwrite": overwrite, "resume": resume}
        try:
            study = convergence.converge(case, folder, refine, levels, comm, report=say, **options)
        except Stopped:
            say(f"Stopped at a checkpoint in {folder}. Run the same command with --resume to continue.")
            raise
        say(f"\n{study}")
        say(
            f"The table is {folder / 'convergence.csv'}, and its plot {on_root(comm, lambda: _plot(folder))}."
        )


def _plot(folder: Path) -> Path:
    from pdmpi.tools.plot.convergence import plot_convergence

    return plot_convergence(folder)
