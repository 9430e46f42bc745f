"""The part of the body that a zone, a load or a constraint applies to."""

from pdmpi.case import Case, Constraint, Formula, Load, Zone
from pdmpi.geometry.protocols import Shape


def make_region(case: Case, shape: Shape | None, table: Zone | Load | Constraint, key: str) -> Formula:
    """A condition on position. `key` is the table's, such as zone[0]."""
    return case.formula(1 if table.region is None else table.region, f"{key}.region")
