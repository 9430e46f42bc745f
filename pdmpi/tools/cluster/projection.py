"""What the measured kernel rate, latency and bandwidth imply for more ranks than were tried."""

import numpy as np

from pdmpi.case import Case
from pdmpi.core.errors import CaseError
from pdmpi.core.parallel.columns import GHOST_COST
from pdmpi.specimen.body import Plan

from .scaling import PHASES, Row, gains, sized

_REDUCTIONS = 5  # over all ranks, in a Krylov iteration
MOST_RANKS = 16_384


def basis(rows: list[Row]) -> Row | None:
    """The point to project from: the largest with a network to measure and a core for every rank."""
    return next((row for row in reversed(rows) if row["ranks"] > 1 and not row["oversubscribed"]), None)


def project(case: Case, rows: list[Row]) -> list[Row]:
    """For doublings of the ranks, as far as the grid can be cut. `case` is that of the first row.

    An implicit step is taken to need as many iterations as it did, which multigrid bears out.
    """
    if not (measured := basis(rows)):
        return []

    def plan_for(ranks: int) -> Plan:
        return Plan(sized(case, measured["kind"], ranks / rows[0]["ranks"]), ranks)

    plan, projected = plan_for(ranks := measured["ranks"]), []
    iterations = measured.get("iterations", 0) if case.time.is_implicit else 0
    serial = 0 if iterations else measured["other"]  # a solver's own work is shared out too
    per_node = (
        sum(measured.get(phase, 0) for phase in PHASES[:-2]) + measured["other"] - serial
    ) / busiest_load(plan)
    present = measured["bonds"] / plan.box_bonds()  # what shapes and cracks leave
    while (ranks := 2 * ranks) <= MOST_RANKS:
        try:
            plan = plan_for(ranks)
        except CaseError:
            break
        compute = serial + per_node * busiest_load(plan)
        network = network_seconds(plan, measured["latency"], measured["bandwidth"])
        if iterations:
            network = iterations * (network + _REDUCTIONS * np.log2(ranks) * measured["latency"])
        row = {"kind": measured["kind"], "ranks": ranks, "bonds": round(present * plan.box_bonds())}
        row |= {"seconds": compute + network, "compute": compute, "network": network}
        projected.append(row | gains(row, rows[0]))
    return projected


def busiest_load(plan: Plan) -> float:
    """In nodes. Bonds across a cut are computed on both sides of it, which the ghosts stand for."""
    owned, ghosts = plan.partition.node_counts()
    return float(np.max(plan.partition.nodes * (1 + GHOST_COST * ghosts / owned)))


def network_seconds(plan: Plan, latency: float, bandwidth: float) -> float:
    """Of a step on the rank with the most ghosts, if none of it is hidden behind the interior's work."""
    partition, extra = plan.partition, len(plan.node_fields.handed)  # each has its own exchange
    ghosts = partition.node_counts()[1]
    messages = (1 + extra) * len(partition.neighbours(int(np.argmax(ghosts))))
    return messages * latency + 8 * (plan.lattice.dimension + extra) * int(ghosts.max()) / bandwidth
