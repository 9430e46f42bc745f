"""Pieces of a body that nothing holds, and that so have no equilibrium."""

from collections.abc import Sequence

import numpy as np

from pdmpi.case import BodyFile
from pdmpi.specimen.body.nodes import describe, holds
from pdmpi.specimen.body.plan import Plan
from pdmpi.specimen.geometry.scans.pieces import loose_pieces

from .table import Constraint


def unheld_pieces(plan: Plan, constraints: Sequence[Constraint]) -> str:
    """A sentence on those of a static case, or nothing. It looks at the whole body: let one rank ask."""
    case, body = plan.case, plan.case.domain.body
    if not plan.shape or case.time.scheme != "static" or getattr(body, "keep", None) == "largest":
        return ""
    keys, pieces, _ = loose_pieces(plan.shape, case.domain)
    indices = plan.lattice.indices(keys)
    points, held = plan.lattice.points(indices), np.zeros(len(keys), bool)
    for number, constraint in enumerate(constraints):
        if constraint.point:
            held |= (abs(points.T - constraint.point) < case.domain.horizon).all(axis=1)
        else:
            held |= holds(plan.region(constraint, f"constraint[{number}]"), points)
    if case.domain.boundary == "clamped":
        held |= (np.minimum(indices.T, np.array(plan.lattice.counts) - 1 - indices.T) == 0).any(axis=1)
    if not (free := ~np.isin(pieces, pieces[held])).any():
        return ""
    mend = (
        'Set domain.body.keep = "largest" to drop them'
        if isinstance(body, BodyFile)
        else "Remove or hold them"
    )
    return (
        f"The body has {len(np.unique(pieces[free])):,} loose piece(s) or specks, with {free.sum():,} nodes,"
        f" that no bond or constraint holds; one is at {describe(points[:, free.argmax()])}. A load on them"
        f" has no equilibrium. {mend}."
    )
