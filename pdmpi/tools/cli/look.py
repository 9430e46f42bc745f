"""pdmpi look"""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pdmpi.core.errors import CaseError, CaseWarning

from .options import CaseFile, Settings, read_case
from .reporting import say

if TYPE_CHECKING:
    from pdmpi.case import Case


def look(
    case_file: CaseFile,
    settings: Settings = None,
    slices: Annotated[
        list[str] | None,
        typer.Option("--slice", metavar="z=Z", help="A plane of a 3D case. May be repeated. Default: three."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .pdf or .svg. Default: CASE-look.png."),
    ] = None,
) -> None:
    """Draw the specimen before a run: body, zones, cracks, loads, grips and solids. Needs no display."""
    from pdmpi.core.parallel import abort_on_error, on_root, world

    comm = world()
    with abort_on_error(comm):
        case = read_case(comm, case_file, settings)
        on_root(comm, lambda: _draw(case, slices or [], output or Path(f"{case_file.stem}-look.png")))


def _draw(case: "Case", slices: list[str], path: Path) -> None:
    from pdmpi.specimen.body import Plan
    from pdmpi.specimen.geometry.specimen import doubts_of, facts_of
    from pdmpi.tools.plot.specimen import draw_specimen

    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise CaseError(f"--output: {path} must end in .png, .pdf or .svg.")
    source = getattr(case.domain.body, "file", None)
    if source in (path.resolve(), path.resolve().parent):
        raise CaseError(f"--output: {path} would change the body's own file or folder. Name another.")
    plan = Plan(case, 1)
    for name, fact in facts_of(plan.shape).items():
        say(f"{name}: {fact}")
    for doubt in doubts_of(plan.shape):
        warnings.warn(doubt, CaseWarning, 2)
    draw_specimen(plan, slices).savefig(path)
    say(str(path))
