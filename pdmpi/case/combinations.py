"""The rules between the tables of a case."""

from collections.abc import Callable
from typing import Any

from pdmpi.core.schema.messages import Mistakes

CHECKS: list[Callable[[Any], Mistakes]] = []


def _check(check: Callable[[Any], Mistakes]) -> Callable[[Any], Mistakes]:
    CHECKS.append(check)
    return check


@_check
def _plane_is_for_2d(case: Any) -> Mistakes:
    given = case.material.model_fields_set
    if case.dimension == 3 and "plane" in given:
        yield "material.plane", "has no meaning in 3D; remove it"
    if case.dimension == 2 and "youngs_modulus" in given and "plane" not in given:
        yield (
            "material.plane",
            'is missing; in 2D give "stress" for a thin plate or "strain" for a thick one',
        )


@_check
def _taper_is_not_corrected(case: Any) -> Mistakes:
    if case.material.surface_correction and case.domain.boundary == "taper":
        yield "material.surface_correction", 'would undo the taper; remove it, or use boundary = "free"'


@_check
def _contact_can_push(case: Any) -> Mistakes:
    for key, contact in case.entries("contact") if "contact" not in case.model_fields_set else ():
        if contact and "compression" in case.material.unused_keys():
            yield (
                key,
                f"is not available with {case.material.model}; add a [contact] table, or use cohesive",
            )
        elif contact and not case.material.is_linear_in_compression:
            yield (
                key,
                'needs bonds that do not soften in compression; set material.compression = "linear"',
            )


@_check
def _contact_is_explicit(case: Any) -> Mistakes:
    if case.contact and case.time.is_implicit:
        yield (
            "contact",
            "needs an explicit scheme; use verlet, or else [[tool]] and a crack's own contact",
        )


@_check
def _tools_suit_the_case(case: Any) -> Mistakes:
    for number, (name, tool) in enumerate(case.named_tools().items()):
        if tool.mass and case.time.scheme == "static":
            yield f"tool[{number}].mass", "a static run has no inertia; move the tool by displacement"
        for key, width in tool.widths().items():
            if width < 2 * case.domain.spacing:
                yield f"tool[{number}].{key}", "under two spacings wide, it would slip between nodes"
        if name in (constraint.name for constraint in case.constraint):
            yield f"tool[{number}].name", f"a constraint is also called {name!r}; rename one"
    for number, tool in enumerate(case.tool):
        if not tool.name and f"tool{number}" in (other.name for other in case.tool):
            yield f"tool[{number}].name", f"is missing, and another tool is called tool{number}; add it"


@_check
def _sides_suit_the_case(case: Any) -> Mistakes:
    domain = case.domain
    if domain.absorbing and case.time.scheme == "static":
        yield "domain.absorbing", "a static run has no waves; remove it"
    for key, side in case.entries("side"):
        if side[0] in domain.periodic or side in domain.symmetry:
            yield (
                key,
                f"{side} is periodic or a mirror, and so no surface; for a crack along it, give region alone",
            )
    if domain.mean_strain and case.tool:
        yield "domain.mean_strain", "it would carry the cell past a tool; remove one of them"
    if case.exact and case.exact.manufactured and (domain.periodic or domain.symmetry or domain.absorbing):
        yield "exact.manufactured", "its force knows nothing of periodic, mirror or absorbing sides"


@_check
def _exact_is_of_a_plain_material(case: Any) -> Mistakes:
    if case.exact and case.exact.manufactured and (case.is_graded or case.temperature):
        yield "exact.manufactured", "its force is for a uniform material without heat"
    if case.exact and case.initial.results:
        yield "initial.results", "the exact solution gives the start already; remove one of them"


@_check
def _heat_has_its_constants(case: Any) -> Mistakes:
    material, conducts = case.material, case.temperature and case.temperature.initial is not None
    if case.heat and not conducts:
        yield "heat", "needs conduction; give [temperature] an initial value"
    if case.temperature and not material.given("thermal_expansion"):
        yield "material.thermal_expansion", "is missing; [temperature] needs it, even if it is 0"
    for key in ("conductivity", "heat_capacity"):
        if conducts and not material.given(key):
            yield f"material.{key}", "is missing; conduction needs it. Or give temperature.prescribed"
    if case.temperature and case.dimension == 2 and not material.plane:
        yield "material.plane", 'is missing; thermal strain in 2D needs "stress" or "strain"'
