"""Input that is allowed, and yet is probably not what was meant."""

import warnings

from pdmpi.core.errors import CaseWarning
from pdmpi.physics import Forces
from pdmpi.physics.loads import warnings as loading
from pdmpi.specimen.body import Plan, thinness
from pdmpi.specimen.body.loose import unheld_pieces
from pdmpi.specimen.geometry.specimen import doubts_of

from . import slips


def warn_about_the_file(plan: Plan, speaks: bool) -> None:
    """Of the body. Even a script's own loop must hear of these, since the body is not what it may seem."""
    for message in doubts_of(plan.shape) if speaks else ():
        warnings.warn(message, CaseWarning, 3)


def warn_about_input(plan: Plan, steps: int, forces: Forces | None, speaks: bool) -> None:
    """Collective if there are forces, without which constraints are not compared. One rank `speaks`."""
    of_the_body = [*loading.conflicts(forces), *slips.idle_collar(forces.body)] if forces else []
    if speaks:
        # Scans are what bring specks. With contact, loose pieces may be meant.
        loose = plan.case.domain.has_voxels and forces and not plan.case.contact and unheld_pieces(plan)
        for message in (
            *([f"domain.body: {loose}"] if loose else []),
            *slips.units(plan.case),
            *slips.damping(plan.case),
            *slips.idle_keys(plan.case),
            *loading.overloads(plan),
            *loading.patches(plan.case),
            *of_the_body,
            *thinness.thin_parts(plan),
            *slips.probes(plan),
            *slips.length(plan, steps),
        ):
            warnings.warn(message, CaseWarning, 3)
