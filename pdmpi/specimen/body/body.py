"""A rank's share of the specimen."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdmpi.compute import Layout, Zoning, processor
from pdmpi.core.errors import CaseError
from pdmpi.core.parallel import Halo, agreed, largest, total
from pdmpi.core.parallel.agreement import Comm
from pdmpi.core.parallel.memory import require_memory
from pdmpi.core.timing import Timer
from pdmpi.materials import explicit_limit

from . import weighting
from .bonds import make_medium
from .bulk import find_plain, has_linear_bulk
from .grading import Graded, grade
from .nodes import Nodes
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
        self.density: np.ndarray | float = plan.zones[0].density  # a field (size,) if it varies
        with agreed(comm):
            processor()  # a mistake in its name is told once, and now
            self.nodes = nodes = Nodes(plan, layout)
            self.solid = layout.zeros(1, bool)  # where the owned nodes hold material
            layout.view(self.solid)[0] = nodes.solid(owned)
            zoning, zone_counts = self._assign_zones()
            self.medium, cut_counts = make_medium(nodes, zoning)
            graded = (
                grade(nodes, zoning.zones if zoning else None) if case.is_graded else Graded(None, None, None)
            )
        self.node_count = int(total(comm, np.count_nonzero(self.solid)))
        self.bond_count = int(total(comm, self.medium.initial.count()))
        self.as_begun = plan, self.bond_count  # before a script added any crack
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
        self._take_on(graded)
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
            self._of_its_key(cause.format(number))
            for cause, counts in causes.items()
            for number in np.flatnonzero(total(self.comm, counts) == 0)
        ]
        with agreed(self.comm):
            if mistakes:
                raise CaseError("\n".join(mistakes))

    def _of_its_key(self, mistake: str) -> str:
        """A table may have a label in place of its region."""
        for key, _ in self.case.entries("label"):
            if mistake.startswith(key.removesuffix("label") + "region:"):
                return (
                    f"{key}: the lattice has no part of it: it is too small, outside the box, or on a mirror."
                )
        return mistake

    def density_at(self, dofs: np.ndarray) -> np.ndarray | float:
        """At places in a flattened vector field."""
        density = self.density
        return density[dofs % len(density)] if isinstance(density, np.ndarray) else density

    def stiffness_at(self, places: np.ndarray) -> np.ndarray:
        """At places in a field, over the base material's."""
        zoning, stiffness = self.medium.zoning, np.ones(places.shape)
        if zoning:
            stiffness *= zoning.stiffness.diagonal()[zoning.zones[0, places]]
        return stiffness if self._stiffening is None else stiffness * self._stiffening[0, places]

    def by_zone(self, key: str) -> Any:
        """A key of the material and the zones: a number, or a field (size,) if they differ."""
        usual = getattr(self.case.material, key)
        values = np.array(
            [usual, *(usual if getattr(z, key) is None else getattr(z, key) for z in self.case.zone)]
        )
        return values[self.medium.zoning.zones[0]] if self.medium.zoning and np.ptp(values) else usual

    def mass_product(self, a: np.ndarray, b: np.ndarray) -> float:
        """This rank's Σ density a·b, of vector fields that are zero in the ghosts."""
        if isinstance(self.density, np.ndarray):
            return float(np.einsum("ci,ci,i->", a, b, self.density))
        return float(np.vdot(a, b)) * self.density

    def kinetic_energy(self, velocity: np.ndarray) -> float:
        """This rank's part."""
        return self.mass_product(velocity, velocity) * self.lattice.cell_volume / 2

    def _take_on(self, graded: Graded) -> None:
        """Collective. Also finds the least density, and the step limit of the quickest material in bulk."""
        medium, plan, self._stiffening = self.medium, self.plan, graded.stiffness
        self.least_density, self.bulk_step_limit = (
            min(zone.density for zone in plan.zones),
            plan.bulk_step_limit,
        )
        if not self.case.is_graded:
            return
        medium.grading = graded.grading
        if graded.density is not None:
            self.density = self.density * graded.density[0]
        if graded.stiffness is not None:  # a bond has the geometric mean of its ends'
            medium.omega, weights = self.layout.zeros(1), 1 if medium.omega is None else medium.omega
            medium.omega[:] = weights * np.sqrt(graded.stiffness)
        lightest, quickest = 0.0, 0.0
        for box in self.lattice.chunks(self.layout.owned):
            places = self.layout.flat(box.chosen(self.nodes.solid(box)))
            lightness = 1 / np.broadcast_to(self.density_at(places), places.shape)
            lightest = lightness.max(initial=lightest)
            quickest = (lightness * self.stiffness_at(places)).max(initial=quickest)
        self.least_density, slowness = (1 / largest(self.comm, [lightest, quickest])).tolist()
        self.bulk_step_limit = explicit_limit(self.law, slowness)

    def _assign_zones(self) -> tuple[Zoning | None, np.ndarray]:
        if not self.case.zone:
            return None, np.zeros(0, np.int64)
        zoning, counts = find_zones(self.nodes)
        densities = np.array([zone.density for zone in self.plan.zones])
        if np.ptp(densities):
            self.density = densities[zoning.zones[0]]
        return zoning, counts
