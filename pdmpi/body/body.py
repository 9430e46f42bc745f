"""A rank's share of the specimen."""

from collections.abc import Mapping

import numpy as np

from ..errors import CaseError
from ..kernels import Layout, Zoning, processor
from ..parallel import Halo, agreed, total
from ..parallel.agreement import Comm
from ..parallel.memory import require_memory
from ..timing import Timer
from . import weighting
from .bonds import make_medium
from .nodes import Nodes
from .plain import find_plain, has_linear_bulk
from .plan import Plan
from .zoning import find_zones


class Body:
    """Collective."""

    def __init__(self, plan: Plan, comm: Comm, timer: Timer) -> None:
        self.plan, self.comm, self.timer = plan, comm, timer
        self.case, self.law, self.lattice = case, law, lattice = plan.case, plan.law, plan.lattice
        require_memory(comm, plan.memory()[comm.rank], lattice.box.size)
        owned, collar = plan.partition.box(comm.rank), case.domain.boundary == "clamped"
        self.layout = layout = Layout(
            lattice, owned, law.stencil.reach, collar, linear_bulk := has_linear_bulk(plan)
        )
        self.halo = Halo(comm, plan.partition, layout.view)
        self.density: np.ndarray | float = case.material.density  # a field (size,) if zones change it
        with agreed(comm):
            processor()  # a mistake in its name is told once, and now
            self.nodes = nodes = Nodes(plan, layout)
            self.solid = layout.zeros(1, bool)  # where the owned nodes hold material
            layout.view(self.solid)[0] = nodes.solid(owned)
            zoning, zone_counts = self._assign_zones()
            self.medium, cut_counts = make_medium(nodes, zoning)
        self.node_count = int(total(comm, np.count_nonzero(self.solid)))
        self.bond_count = int(total(comm, self.medium.initial.count()))
        self.refuse_the_empty({"domain.body: " + self.no_node: np.array([self.node_count])})
        self.refuse_the_empty(
            {
                "crack[{}].points: it cuts no bond. Move it into the body, and check its units.": cut_counts,
                "zone[{}].region: " + self.no_node: zone_counts,
            }
        )
        if case.domain.boundary == "taper":
            self.medium.omega = weighting.taper(nodes)
        if case.material.surface_correction:
            self.medium.omega = weighting.surface_correction(self.medium, self.halo)
        if law.state_based:
            weighting.normalise_families(self.medium, self.halo)
        if linear_bulk:
            self.medium.plain = find_plain(nodes, self.medium, self.solid)

    @property
    def no_node(self) -> str:
        """What to say of a region that misses the body."""
        first = self.lattice.spacing / 2
        return (
            f"it holds no node of the body. Nodes are cell centres, from {first:g} inside the box: widen it."
        )

    def refuse_the_empty(self, causes: Mapping[str, np.ndarray]) -> None:
        """Collective. Each message, with {} for a table's number, comes with this rank's count for each."""
        mistakes = [
            cause.format(number)
            for cause, counts in causes.items()
            for number in np.flatnonzero(total(self.comm, counts) == 0)
        ]
        with agreed(self.comm):
            if mistakes:
                raise CaseError("\n".join(mistakes))

    def density_at(self, dofs: np.ndarray) -> np.ndarray | float:
        """At places in a flattened vector field."""
        density = self.density
        return density[dofs % len(density)] if isinstance(density, np.ndarray) else density

    def mass_product(self, a: np.ndarray, b: np.ndarray) -> float:
        """This rank's Σ density a·b, of vector fields that are zero in the ghosts."""
        if isinstance(self.density, np.ndarray):
            return float(np.einsum("ci,ci,i->", a, b, self.density))
        return float(np.vdot(a, b)) * self.density

    def kinetic_energy(self, velocity: np.ndarray) -> float:
        """This rank's part."""
        return self.mass_product(velocity, velocity) * self.lattice.cell_volume / 2

    def _assign_zones(self) -> tuple[Zoning | None, np.ndarray]:
        if not self.case.zone:
            return None, np.zeros(0, np.int64)
        zoning, counts = find_zones(self.nodes)
        densities = np.array([zone.density for zone in self.plan.zones])
        if np.ptp(densities):
            self.density = densities[zoning.zones[0]]
        return zoning, counts
