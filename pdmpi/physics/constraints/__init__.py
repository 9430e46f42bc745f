"""Grips, pins and rollers."""

from typing import Any

from pdmpi.physics.module import Module

from .table import Constraint


class Constraining(Module):
    tables, order = [list[Constraint]], 20

    def is_used(self, case: Any) -> bool:
        return True

    def derived(self, case: Any) -> dict[str, Any]:
        return {"constraint": tuple(constraint.by_axis(case.dimension) for constraint in case.constraint)}

    def terms(self, body: Any, case: Any) -> list[Any]:
        from .constraints import Constraints

        constraints = Constraints(body, case.constraint, case.time)
        return [constraints, *filter(None, [constraints.pins])]


MODULE = Constraining
