"""How large a case is, and how its ranks share it, in words."""

from pdmpi.specimen.body import Body, Plan
from pdmpi.specimen.geometry.specimen import facts_of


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
