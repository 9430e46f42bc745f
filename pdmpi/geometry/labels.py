"""The regions that a body's file names."""

from pdmpi.case import Case, Constraint, Formula, Heat, Load, Zone
from pdmpi.errors import CaseError
from pdmpi.geometry.protocols import Shape


def labelled(case: Case, shape: Shape | None, table: Zone | Load | Constraint | Heat, key: str) -> Formula:
    """Where a table with a `label` applies."""
    raise CaseError(f"{key}.label: the body has no labels. Give a region.")
