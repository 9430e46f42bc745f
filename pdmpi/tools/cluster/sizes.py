"""How large a case is, and how its ranks share it, in words."""

from functools import partial
from timeit import repeat

import numpy as np

from pdmpi.core.parallel import largest
from pdmpi.physics.forces import Forces
from pdmpi.solve.clock import Clock
from pdmpi.specimen.body import Body, Plan, State
from pdmpi.specimen.geometry.specimen import facts_of

# Krylov iterations a step: with the coarse model; and without, for each horizon that a wave crosses in it.
_COARSE, _DIAGONAL = 25, 10
_CRACKING, _FOLLOWING = 6, 2  # factors on those
_OVERHEAD = 1.5  # an iteration's time over that of a force


def size_rows(plan: Plan, body: Body | None) -> dict[str, str]:
    partition, lattice, stencil = plan.partition, plan.lattice, plan.law.stencil
    (owned, ghosts), memory, ranks = partition.node_counts(), plan.memory(), len(partition.nodes)
    about = "about " if not body and (plan.shape or plan.case.crack) else ""
    filled = partition.filled if plan.shape else 1
    nodes = body.node_count if body else round(lattice.box.size * filled)
    bonds = body.bond_count if body else round(plan.box_bonds() * filled)
    grid, ratio = " x ".join(map(str, lattice.counts)), stencil.horizon / stencil.spacing
    rows = {
        "nodes": f"{about if plan.shape else ''}{nodes:,} on a grid of {grid}",
        "bonds": f"{about}{bonds:,}; {len(stencil.weights)} a node, horizon {ratio:.4g} spacings",
        "memory per rank": f"{memory.max() / 1e6:,.0f} MB on {ranks:,} rank{'s' * (ranks > 1)}",
    }
    rows |= facts_of(plan.shape)
    if ranks > 1:
        rows["partition"] = partition.style
        if partition.style == "slabs":
            rows["partition"] = f"{ranks:,} slabs across {'xyz'[int(partition.lower.max(axis=0).argmax())]}"
        balance = partition.balance(plan.shape.contains if plan.shape else None)
        rows["balance"] = f"{balance:.1%} (a rank's mean share of the material, over the largest)"
        rows["halo share"] = f"{(ghosts / (owned + ghosts)).max():.1%} of a rank's nodes are ghosts, at most"
    return rows


def solver_rows(plan: Plan, clock: Clock, forces: Forces | None, state: State | None) -> dict[str, str]:
    """Collective, with forces. The rough cost of an implicit or static run."""
    scheme, ratio = plan.case.time, clock.step_size / plan.bulk_step_limit
    if not scheme.is_implicit:
        return {}
    across = _DIAGONAL * max(plan.lattice.counts) / plan.law.stencil.reach
    fewest = (
        _COARSE
        if plan.uses_multigrid
        else across
        if scheme.scheme == "static"
        else min(_DIAGONAL * (ratio + 0.3), across)
    )
    products = np.array([1, _CRACKING]) * fewest * (_FOLLOWING if plan.case.follow else 1)
    cost = (
        f"about {products[0]:,.0f} products of the tangent a step, and {products[1]:,.0f} while cracks grow"
    )
    if forces and state:
        seconds = min(repeat(partial(forces.update, state, False), number=1, repeat=3))
        low, high = _OVERHEAD * float(largest(forces.body.comm, seconds)) * products * clock.last_step
        cost += f"; {low:.1g} to {high:.1g} s in all on {forces.body.comm.size} rank(s) here"
    return {"solver": "multigrid" if plan.uses_multigrid else "diagonal", "rough cost": cost}
