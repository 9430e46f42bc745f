"""Which zone each node lies in."""

import numpy as np

from pdmpi.compute import Zoning

from .nodes import Nodes, holds


def find_zones(nodes: Nodes) -> tuple[Zoning, np.ndarray]:
    """The zoning, and how many owned nodes each zone's region holds. A collar continues the nearest node."""
    layout, lattice, case = nodes.layout, nodes.lattice, nodes.plan.case
    regions = [nodes.plan.region(zone, f"zone[{number}]") for number, zone in enumerate(case.zone)]
    zones, counts = layout.zeros(1, np.uint8), np.zeros(len(regions), np.int64)
    for box in lattice.chunks(layout.stored):
        indices = box.indices()
        points = lattice.points(lattice.nearest(indices))
        counted = layout.owned.holds(indices) & nodes.solid(box).ravel()
        for number, region in enumerate(regions):
            inside = holds(region, points)
            layout.view(zones, box)[0][inside.reshape(box.shape)] = number + 1
            counts[number] += np.count_nonzero(inside & counted)
    return Zoning(zones, *nodes.plan.bond_tables), counts
