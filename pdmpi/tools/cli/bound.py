"""pdmpi bound"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pdmpi.core.errors import CaseError

from .options import Settings, read_case
from .reporting import say

if TYPE_CHECKING:
    from pdmpi.output.results import Results
    from pdmpi.tools.studies.bound import ErrorBound


def _direct(what: str) -> Any:
    return typer.Option(metavar="X", help=f"In place of a case: {what}, non-dimensional.")


def bound(
    source: Annotated[
        Path | None, typer.Argument(metavar="[CASE.toml | DIR]", help="A case file, or a finished run.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="X", help="The relative error that the longest time allows.")
    ] = 0.01,
    gamma: Annotated[
        float | None, typer.Option(metavar="X", help="The Holder exponent. Default: 1, or a run's own.")
    ] = None,
    cbar: Annotated[float | None, _direct("the constant C_bar")] = None,
    horizon: Annotated[float | None, _direct("the horizon")] = None,
    time: Annotated[float | None, _direct("the end time")] = None,
    spacing: Annotated[float | None, _direct("the spacing")] = None,
    step: Annotated[float | None, _direct("the time step")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Also write tables and plots there.")
    ] = None,
    settings: Settings = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the folder's tables.")] = False,
) -> None:
    """Evaluate the cohesive model's a-priori error bound; for a run, also its energy and stability."""
    from pdmpi.core.parallel import abort_on_error, agreed, on_root, world

    comm = world()
    with abort_on_error(comm):
        from pdmpi.output.results import Results
        from pdmpi.output.storage import tables
        from pdmpi.tools.studies.bound import direct_bound, error_bound

        numbers = {"cbar": cbar, "horizon": horizon, "time": time, "spacing": spacing, "step": step}
        with agreed(comm):
            if source and (given := [name for name, value in numbers.items() if value is not None]):
                raise CaseError(
                    f"--{given[0]} stands in place of a case. Leave out one of the two, or use --set."
                )
            if settings and (not source or source.is_dir()):
                raise CaseError("--set changes a case file, and none is given. Leave it out.")
            if output:
                tables.require_room(output, (tables.BOUND, tables.ENERGY, tables.STABILITY), overwrite)
            run = Results(source) if source and source.is_dir() else None
            found = None if source else direct_bound(tolerance, gamma, **numbers)
        case = read_case(comm, source, settings) if source and run is None else None
        found = found or error_bound(case, run, comm, tolerance=tolerance, gamma=gamma)
        say(str(found))
        if output:
            say(f"Wrote {', '.join(map(str, on_root(comm, lambda: _save(found, output, run))))}.")


def _save(found: "ErrorBound", folder: Path, run: "Results | None") -> list[Path]:
    from pdmpi.tools.plot.bound import plot_bound

    return found.save(folder) + plot_bound(folder, run)
