"""Slips in a shape's units or position."""

from collections.abc import Iterator

import numpy as np

from pdmpi.case import BodyFile, Case, Domain
from pdmpi.case.modules import MODULES
from pdmpi.core.errors import CaseError

from .protocols import Floats

_TINY = 0.15  # of the box along every axis, as centimetres are when taken for millimetres
_ROUNDING, _FELT = 0.02, 0.01  # a gap, in spacings; and as a share of the shape's length
_MEND = "Set `scale` (0.001 turns millimetres into metres) and `offset`"


def span(corners: Floats) -> str:
    return " to ".join("(" + ", ".join(f"{x + 0:.6g}" for x in corner) + ")" for corner in corners)


def require_in_reach(bounds: Floats, body: BodyFile, domain: Domain, tolerance: float) -> None:
    lower, upper = (np.array((*corner, 0.0)[: bounds.shape[1]]) for corner in (domain.lower, domain.upper))
    if (bounds[0] > upper + tolerance).any() or (bounds[1] < lower - tolerance).any():
        box = "the box in the plane z = 0" if bounds.shape[1] > domain.dimension else "the box"
        raise CaseError(
            f"domain.body: the shape in {body.file} spans {span(bounds)} and misses {box},"
            f" {span(np.array([domain.lower, domain.upper]))}. {_MEND} to bring it there."
        )


def slips(bounds: Floats, body: BodyFile, domain: Domain) -> Iterator[str]:
    """A mirror or a periodic side is meant to cut the shape, and a void may stick out anywhere."""
    d = min(bounds.shape[1], domain.dimension)
    bounds, box = bounds[:, :d], np.array([domain.lower, domain.upper])[:, :d]
    is_imaged = [[domain.is_imaged(axis + end) for axis in "xyz"[:d]] for end in ("min", "max")]
    meant = np.where(is_imaged, np.clip(bounds, *box), bounds)
    beyond = (meant - box) * [[-1], [1]] > 0.51 * domain.spacing
    both = f"domain.body: the shape in {body.file.name} spans {span(bounds)}, and the box {span(box)}"
    mend = "Check `voxel_size` and `offset`" if body.is_scan else _MEND
    mend += ", or leave out lower and upper for the shape's own box."
    if beyond.any() and not body.invert:
        share = np.prod(np.ptp(np.clip(meant, *box), axis=0) / np.ptp(meant, axis=0).clip(1e-300))
        yield f"{both}, so the shape is clipped: {100 * share:.3g}% of its bounding box is inside. {mend}"
    elif (np.ptp(bounds, axis=0) < (_TINY * np.ptp(box, axis=0), 2 * domain.spacing)[body.invert]).all():
        yield f"{both}, which is far larger. {mend}"


def misfits(bounds: Floats, case: Case) -> Iterator[str]:
    """A box that ends within half a cell of the shape is taken for it, which thin parts and solids feel."""
    domain = case.domain
    for axis, name in enumerate("xyz"[: min(bounds.shape[1], domain.dimension)]):
        (low, high), box = bounds[:, axis], np.array([domain.lower[axis], domain.upper[axis]])
        gap = abs(box - (low, high)).max()
        if _ROUNDING < gap / domain.spacing < 0.51 and (_has_solids(case) or gap > _FELT * (high - low)):
            yield (
                f"domain.spacing: along {name} the shape runs from {low:.6g} to {high:.6g}, but its cells"
                f" from {box[0]:.6g} to {box[1]:.6g}. That changes its stiffness, and where tools meet it."
                f" Take a spacing that divides {high - low:.6g}."
            )


def _has_solids(case: Case) -> bool:
    return any(module.solids(case.to_dict()) for module in MODULES if module.is_used(case))
