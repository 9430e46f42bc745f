"""A finished run, put back on the ranks so that the solver's own operators can be asked about it."""

import numpy as np

from pdmpi.case import Case
from pdmpi.compute import Kernel
from pdmpi.core.errors import CaseError
from pdmpi.core.lattice import Box
from pdmpi.core.parallel import agreed, total
from pdmpi.core.parallel.agreement import Comm
from pdmpi.core.timing import Timer
from pdmpi.output.results import Results, Snapshot
from pdmpi.physics.forces import Forces
from pdmpi.physics.loads.exact import instant
from pdmpi.specimen.body import Body, Plan, State

from .levels import COMPARED


class Replay:
    """Collective, as are all its methods. For materials without a history."""

    def __init__(self, results: Results, case: Case, comm: Comm) -> None:
        with agreed(comm):
            if case.domain.thickness:
                raise CaseError("domain.thickness: the bounds are for a unit thickness. Leave it out.")
            if results.summary.get("status") != "finished":
                raise CaseError(f"The run in {results.folder} is not finished. Continue it with --resume.")
            if not results or not all(name in results[-1] for name in COMPARED):
                raise CaseError(
                    f"The run in {results.folder} has no snapshots of both displacement and velocity."
                    " Run it again with both in output.fields, or give its case file instead."
                )
            if results[-1].shape[::-1] != case.domain.counts:
                raise CaseError(f"The run in {results.folder} is on another lattice than this case.")
        plan = Plan.shared(case.replace({"domain.partition": None}), comm)
        self.results, self.body = results, Body(plan, comm, Timer(lambda: Kernel.compile_seconds))
        self.forces, self.state = Forces(self.body, plan.case), State(plan.variables, self.body.medium)
        self.case = plan.case

    def load(self, snapshot: Snapshot) -> None:
        """Make the state that of a snapshot."""
        body, state = self.body, self.state
        for box in body.lattice.chunks(body.layout.owned):
            for name in COMPARED:
                values = snapshot.read(name, box.within(body.lattice.box))
                body.layout.view(getattr(state, name), box)[:] = np.moveaxis(values, -1, 0)
        state.time = snapshot.time
        self.forces.update(state)

    def rates(self) -> tuple[np.ndarray, np.ndarray]:
        """The velocity's first and second derivatives in time, by the equation of motion; zero where held."""
        body, state, material = self.body, self.state, self.case.material
        held = self.forces.constraints.motion(state.displacement, state.time, state.time).dofs
        first, second, direction = (body.layout.zeros(len(state.force)) for _ in range(3))
        span = 1e-3 * instant(body.plan)
        times = max(state.time - span, 0), min(state.time + span, self.case.time.end)
        direction[:] = state.velocity
        self.forces.tangent(state, direction, second)
        for time, sign in zip(times, (-1, 1), strict=True):
            direction[:] = 0
            self.forces.loads.add(time, direction)
            second += direction * (sign / (times[1] - times[0]))
        first[:] = state.force / body.density - material.damping * state.velocity
        second[:] = second / body.density - material.damping * first
        first.reshape(-1)[held] = second.reshape(-1)[held] = 0
        return first, second

    def norm(self, field: np.ndarray) -> float:
        """In L²."""
        square = np.einsum("ci,ci,i->", field, field, self.body.solid[0])
        return float(total(self.body.comm, square) * self.body.lattice.cell_volume) ** 0.5

    def fetch(self, field: np.ndarray, box: Box) -> np.ndarray:
        """A field on any box, which may differ from rank to rank, with nan where there is no material."""
        layout, comm = self.body.layout, self.body.comm
        parts = [wanted & layout.owned for wanted in comm.allgather(box)]
        pieces = [
            (part, np.where(layout.view(self.body.solid, part), layout.view(field, part), np.nan))
            if part.size
            else None
            for part in parts
        ]
        values = np.full((len(field), *box.shape), np.nan)
        for part, piece in filter(None, comm.alltoall(pieces)):
            values[:, *part.within(box)] = piece
        return values
