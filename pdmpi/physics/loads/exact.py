"""A case's exact solution, ready to evaluate."""

from pdmpi.case import Formula
from pdmpi.case.tables.exact import Rate
from pdmpi.specimen.body.plan import Plan

_INSTANT = 0.02  # of the shortest time that a run resolves; balances a difference's error against round-off


def instant(plan: Plan) -> float:
    """A time short enough for a derivative."""
    return _INSTANT * min(plan.bulk_step_limit, plan.case.time.end)


def exact_formulas(plan: Plan, name: str) -> list[Formula]:
    """The components of the exact displacement, velocity or acceleration."""
    case, order = plan.case, ("displacement", "velocity", "acceleration").index(name)
    assert case.exact
    if order and case.time.scheme == "static":
        return case.formulas([0.0] * case.dimension, f"exact.{name}")
    if (given := getattr(case.exact, name, None)) is not None:
        return case.formulas(given, f"exact.{name}")
    return [Rate(formula, order, instant(plan)) for formula in exact_formulas(plan, "displacement")]


def initial_formulas(plan: Plan, name: str) -> list[Formula]:
    """The components of the initial displacement or velocity; none if it is zero."""
    if (given := getattr(plan.case.initial, name)) is not None:
        return plan.case.formulas(given, f"initial.{name}")
    return exact_formulas(plan, name) if plan.case.exact else []
