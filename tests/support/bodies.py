"""Bodies from files, and what pdmpi makes of them."""

import numpy as np

import pdmpi
from pdmpi.specimen.body import Plan
from pdmpi.specimen.body.nodes import holds
from support.cases import nodes


def case_of(body, counts=None, spacing=1.0, **tables):
    """In a box of so many nodes from the origin, or else in the body's own."""
    box = {"lower": [0] * len(counts), "upper": [n * spacing for n in counts]} if counts else {}
    return pdmpi.Case(
        domain=box | {"spacing": spacing, "horizon": 2 * spacing, "body": body},
        material={"density": 1, "slope": 1, "plateau": 1},
        **{"time": {"end": 1}} | tables,
    )


def seen(case, kind=None, number=0):
    """Which nodes ([nz,] ny, nx) are material and, with a `kind` of table, in that one's region."""
    plan, places = Plan(case, 1), nodes(case)
    points = places.reshape(-1, case.dimension).T
    found = plan.shape.contains(points)
    if kind:
        found &= holds(plan.region(getattr(case, kind)[number], kind), points)
    return found.reshape(places.shape[:-1])


def doubts(case):
    return "\n".join(Plan(case, 1).shape.doubts)


def foam(shape, share, size, seed=0):
    """Blobs about `size` voxels across, which fill a share of the array."""
    from scipy.ndimage import gaussian_filter

    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), size / 4)
    return field < np.quantile(field, share)
