"""The regions that a body's file names."""

import numpy as np

from pdmpi.case import Case, Formula, Placed
from pdmpi.core.errors import CaseError
from pdmpi.core.lattice import Lattice

from .protocols import Floats, Mask, Shape
from .scans.edited import node_of
from .specimen import Specimen, wish_of


def labelled(case: Case, shape: Shape | None, table: Placed, key: str) -> Formula:
    """Where a table with a `label` applies. A volume is made of whole cells, as the body's mass is."""
    if not isinstance(shape, Specimen):
        raise CaseError(
            f"{key}.label: the body has no labels. Give a region, or a scan or a mesh as domain.body."
        )
    wish = wish_of(table, key)
    region, lattice = shape.regions[wish], Lattice(case.domain.lower, case.domain.spacing, case.domain.counts)

    def holds(*coordinates: Floats) -> Mask:
        points = np.array(np.broadcast_arrays(*coordinates), float).reshape(len(coordinates), -1)
        if wish[1] == "surface":
            return region(points).reshape(np.shape(coordinates[0]))
        keys, places = np.unique(lattice.keys(node_of(lattice, points)), return_inverse=True)
        return region(lattice.points(lattice.indices(keys)))[places].reshape(np.shape(coordinates[0]))

    function = (lambda x, y: holds(x, y)) if case.dimension == 2 else (lambda x, y, z: holds(x, y, z))
    return case.formula(function, f"{key}.label")
