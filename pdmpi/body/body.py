"""A rank's share of the specimen, and the collective operations on it."""

from functools import cached_property

import numpy as np

from ..errors import CaseError
from ..kernels import Layout, Operators
from ..kernels.sweep import Sweep
from ..parallel import Halo, agreed, total
from ..parallel.agreement import Comm
from ..parallel.memory import require_memory
from ..timing import Timer
from . import grading
from .bonds import make_medium
from .constraints import Constraints
from .loads import Loads
from .nodes import Nodes, finite
from .plan import Plan
from .solution import initial_formulas
from .spectrum import measured_step_limit
from .state import State


class Body:
    """Collective, as are all its methods."""

    def __init__(self, plan: Plan, comm: Comm, timer: Timer) -> None:
        self.plan, self.comm, self.timer = plan, comm, timer
        self.case, self.law, self.lattice = case, law, lattice = plan.case, plan.law, plan.lattice
        require_memory(comm, plan.memory()[comm.rank], lattice.box.size)
        owned, collar = plan.partition.box(comm.rank), case.domain.boundary == "clamped"
        self.layout = layout = Layout(lattice, owned, law.stencil.reach, collar)
        self.halo = Halo(comm, plan.partition, layout.view)
        self.density: np.ndarray | float = case.material.density  # a field (size,) if zones change it
        with agreed(comm):
            nodes = Nodes(plan, layout)
            self.cracks = nodes.cracks
            self.material = layout.zeros(1, bool)  # where the owned nodes hold material
            layout.view(self.material)[0] = nodes.material(owned)
            self.medium, cut_counts = make_medium(nodes)
            zone_counts = self._grade(nodes)
            self.loads, self.constraints = Loads(nodes), Constraints(nodes)
        self.node_count = int(total(comm, np.count_nonzero(self.material)))
        self.bond_count = int(total(comm, self.medium.initial.count()))
        self._refuse_the_empty(cut_counts, zone_counts)
        if case.material.surface_correction:
            self.medium.omega = grading.surface_correction(self.medium, self.halo)
        if law.state_based:
            self._dilatation_factor = grading.normalise_families(self.medium, self.halo)
        self.operators = Operators(self.medium)

    @cached_property
    def step_limit(self) -> float:
        """The longest stable explicit step. Missing bonds lengthen it, unless they are made up for."""
        if self.law.state_based or self.case.material.surface_correction or self.case.zone:
            return min(self.plan.bulk_step_limit, measured_step_limit(self))
        return self.plan.bulk_step_limit

    def initial_state(self) -> State:
        """At time zero, but for its force: see `update_force`."""
        case, layout, d = self.case, self.layout, self.case.dimension
        state = State(layout.zeros(d), layout.zeros(d), layout.zeros(d))
        given = {"displacement": state.displacement, "velocity": state.velocity}
        with agreed(self.comm):
            for name, field in given.items():
                if formulas := initial_formulas(self.plan, name):
                    for box in self.lattice.chunks(layout.owned):
                        inside = layout.view(self.material, box)[0]
                        points = self.lattice.points(box.indices()[:, inside.ravel()])
                        for component, formula in zip(layout.view(field, box), formulas, strict=True):
                            component[inside] = finite(formula, points) if points.size else 0
            self.constraints.motion(state.displacement, 0, 0).impose(state.displacement, state.velocity)
        if case.time.scheme == "static":
            state.velocity[:] = 0
        return state

    def update_force(self, state: State, breaking: bool = True) -> None:
        """Bring the state's force and ghosts up to date with its displacement and time."""
        self.internal_force(state.displacement, state.force, breaking)
        with self.timer("loads"):
            self.loads.add(state.time, state.force)

    def internal_force(self, displacement: np.ndarray, out: np.ndarray, breaking: bool = False) -> None:
        """F(displacement), whose ghosts it refreshes. With `breaking`, overstretched bonds break first."""
        operators = self.operators
        if self.medium.dilatation is None:
            self._sweep(
                operators.breaking_force if breaking else operators.force, displacement, out, displacement
            )
        else:
            dilatation = self.medium.dilatation[:1]
            first = operators.breaking_dilatation if breaking else operators.dilatation
            self._sweep(first, displacement, dilatation, displacement)
            dilatation *= self._dilatation_factor
            self._sweep(operators.force, dilatation, out, displacement)

    def tangent(self, displacement: np.ndarray, direction: np.ndarray, out: np.ndarray) -> None:
        """(∂F/∂u) direction, at a displacement whose ghosts are current."""
        stale = direction
        if self.medium.dilatation is not None:
            stale = self.medium.dilatation
            self._sweep(self.operators.dilatation_and_rate, direction, stale, displacement, direction)
            stale *= self._dilatation_factor
        self._sweep(self.operators.tangent, stale, out, displacement, direction)

    def _sweep(self, sweep: Sweep, stale: np.ndarray, out: np.ndarray, *fields: np.ndarray) -> None:
        """Over all owned nodes; the interior is done while the ghosts of `stale` are on their way."""
        with self.timer("halo"):
            self.halo.start(stale)
            with self.timer("force"):
                if self.halo.interior.size:
                    sweep(self.halo.interior, *fields, out=out)
            self.halo.finish(stale)
        with self.timer("force"):
            for box in self.halo.rim:
                sweep(box, *fields, out=out)

    def _grade(self, nodes: Nodes) -> np.ndarray:
        if self.case.domain.boundary == "taper":
            self.medium.omega = grading.taper(nodes)
        if not self.case.zone:
            return np.zeros(0, np.int64)
        self.medium.zoning, counts = grading.find_zones(nodes)
        densities = np.array([material.density for material in self.plan.materials])
        if np.ptp(densities):
            self.density = densities[self.medium.zoning.zones[0]]
        return counts

    def _refuse_the_empty(self, cut_counts: np.ndarray, zone_counts: np.ndarray) -> None:
        first = self.lattice.spacing / 2
        no_node = (
            f"it holds no node of the body. Nodes are cell centres, from {first:g} inside the box: widen it."
        )
        causes = {
            "crack[{}].points: it cuts no bond. Move it into the body, and check its units.": cut_counts,
            "zone[{}].region: " + no_node: zone_counts,
            "constraint[{}].region: " + no_node: self.constraints.counts,
            "load[{}].region: no part of the body (for a traction or pressure: of its surface, on that side)"
            " lies in it. Widen it, and check its units.": self.loads.counts,
        }
        mistakes = [
            cause.format(number)
            for cause, counts in causes.items()
            for number in np.flatnonzero(total(self.comm, counts) == 0)
        ]
        if not self.node_count:
            mistakes = ["domain.body: " + no_node]
        with agreed(self.comm):
            if mistakes:
                raise CaseError("\n".join(mistakes))
