"""Properties that vary with position, beyond what their zones give."""

from typing import Any, NamedTuple

import numpy as np

from pdmpi.compute.medium import Grading
from pdmpi.core.errors import CaseError
from pdmpi.materials.keys import GRADED, varies

from .nodes import Nodes, describe
from .plan import Plan


class Graded(NamedTuple):
    """Fields over the stored nodes. Each is None if the zones say all."""

    density: np.ndarray | None
    stiffness: np.ndarray | None  # over that of the node's zone
    grading: Grading | None


def grade(nodes: Nodes, zones: np.ndarray | None) -> Graded:
    """A collar continues the nearest node."""
    plan, layout, lattice = nodes.plan, nodes.layout, nodes.lattice
    tables = (plan.case.material, *plan.case.zone)
    dense, stiff, *frail = (any(varies(getattr(table, key)) for table in tables) for key in GRADED)
    wanted = dense, stiff, stiff or any(frail), (stiff or any(frail)) and plan.law.has_history
    fields = [layout.zeros(1) if used else None for used in wanted]
    for field in (field for field in fields if field is not None):
        field[:] = 1
    for box in lattice.chunks(layout.stored):
        indices = lattice.nearest(box.indices())
        solid = nodes.solid_at(np.where(lattice.whole.holds(box.indices()), box.indices(), indices))
        places, points = layout.flat(box.indices()[:, solid]), lattice.points(indices[:, solid])
        numbers = zones[0, places] if zones is not None else np.zeros(len(places), int)
        for number in np.unique(numbers).tolist():
            own = numbers == number
            ratios = local_ratios(plan, number, points[:, own])
            failure = _failure(plan, number, ratios, points[:, own]) if wanted[2] else (1, 1)
            for filled, values in zip(fields, (*ratios[:2], *failure), strict=True):
                if filled is not None:
                    filled[0, places[own]] = values
    density, stiffness, inverse_critical, ductility = fields
    return Graded(
        density, stiffness, None if inverse_critical is None else Grading(inverse_critical, ductility)
    )


def local_ratios(plan: Plan, zone: int, points: np.ndarray) -> np.ndarray:
    """(4, n): each of GRADED at points of a zone (0 for the base material), over the zone's nominal value."""
    ratios = np.ones((len(GRADED), points.shape[1]))
    for ratio, name in zip(ratios, GRADED, strict=True):
        own = zone and getattr(plan.case.zone[zone - 1], name) is not None
        given, level = (
            getattr(c.zone[zone - 1] if own else c.material, name) for c in (plan.case, plan.nominal)
        )
        if varies(given):
            key = f"zone[{zone - 1}].{name}" if own else f"material.{name}"
            wraps = own and plan.lattice.periodic
            at = plan.region(plan.case.zone[zone - 1], f"zone[{zone - 1}]").home(points) if wraps else points
            ratio[:] = values = plan.case.formula(given, key)(at)
            for bad in np.flatnonzero(~((ratio > 0) & (ratio < np.inf)))[:1]:
                raise CaseError(
                    f"{key}: it is {ratio[bad]:.6g} at {describe(points[:, bad])}, and must be a positive"
                    " number throughout the body. Bound it, with max(...) for example."
                )
            ratio[:] = values / level
    return ratios


def _failure(plan: Plan, zone: int, ratios: np.ndarray, points: np.ndarray) -> Any:
    """The roots of the factors on the zone's inverse critical ratio and ductility ratio."""
    if zone and not plan.case.zone[zone - 1].can_fail:
        return 1, 1
    usual = plan.zones[zone]
    constants = np.array([[usual.stiffness], [usual.toughness], [usual.strength]])
    try:
        local, level = plan.law.in_field(*constants * ratios[1:]), plan.law.in_field(*constants)
    except CaseError as error:
        place = describe(points[:, (ratios[1] * ratios[2] / ratios[3] ** 2).argmin()])
        raise CaseError(f"{error} This is for the material at {place}.") from None
    return [np.sqrt(np.divide(*pair)) for pair in zip(local, level, strict=True)]
