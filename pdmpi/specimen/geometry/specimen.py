"""A shape that came from a file, with what was learnt in reading it."""

from collections.abc import Callable
from typing import Any

from pdmpi.case import Case, Placed
from pdmpi.case.tables.placed import Use
from pdmpi.core.errors import CaseError

from .protocols import Floats, Mask, Shape

Wish = tuple[int | str, Use]  # a label, and what for


class Specimen:
    """One rank makes it and sends it to the others, so it holds only the labels that the case names."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.grain = shape, shape.grain
        self.regions: dict[Wish, Callable[[Floats], Mask]] = {}
        self.facts: dict[str, str] = {}  # for pdmpi check
        self.doubts: list[str] = []
        self.bounds: Floats | None = None  # its corners, if it may end just short of the box

    def contains(self, points: Floats) -> Mask:
        return self.shape.contains(points)

    def near(self, points: Floats, radius: float) -> Mask:
        return self.shape.near(points, radius)

    def cuts(self, start: Floats, end: Floats) -> Mask:
        return self.shape.cuts(start, end)


def wish_of(table: Any, key: str) -> Wish:
    assert table.label is not None
    if table.region is not None:
        raise CaseError(f"{key}.label: it stands in place of region. Remove one.")
    return table.label, table.use


def wishes(case: Case) -> dict[Wish, str]:
    """Each with the key of a table that has it."""
    tables: list[Any] = [entry for entry in case.walk() if isinstance(entry[1], Placed)][::-1]
    return {wish_of(table, key): f"{key}.label" for key, table in tables if table.label is not None}


def facts_of(shape: Shape | None) -> dict[str, str]:
    return shape.facts if isinstance(shape, Specimen) else {}


def doubts_of(shape: Shape | None) -> list[str]:
    return shape.doubts if isinstance(shape, Specimen) else []
