"""The state at time zero."""

from ..body import State
from ..body.nodes import finite
from ..exact.formulas import initial_formulas
from ..forces import Forces
from ..parallel import agreed


def initial_state(forces: Forces) -> State:
    """Collective. All but its force: see `Forces.update`."""
    body = forces.body
    state, layout, lattice = State.at_rest(body.medium), body.layout, body.lattice
    with agreed(body.comm):
        for name, field in (("displacement", state.displacement), ("velocity", state.velocity)):
            if formulas := initial_formulas(body.plan, name):
                for box in lattice.chunks(layout.owned):
                    inside = layout.view(body.solid, box)[0]
                    points = lattice.points(box.indices()[:, inside.ravel()])
                    for component, formula in zip(layout.view(field, box), formulas, strict=True):
                        component[inside] = finite(formula, points) if points.size else 0
        forces.constraints.motion(state.displacement, 0, 0).impose(state.displacement, state.velocity)
    if body.case.time.scheme == "static":
        state.velocity[:] = 0
    return state
