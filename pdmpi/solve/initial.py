"""The state at time zero."""

import warnings
from collections.abc import Callable

import numpy as np

from pdmpi.case import Time
from pdmpi.core.errors import CaseWarning
from pdmpi.core.parallel import agreed, total
from pdmpi.materials.calibration.properties import critical_opening
from pdmpi.physics.constraints.constraints import Motion
from pdmpi.physics.forces import Forces
from pdmpi.physics.loads.exact import initial_formulas
from pdmpi.specimen.body import Body, State

from .setting import add_formulas


def initial_state(forces: Forces, time: Time, carry_on: Callable[[Body, State], None] | None = None) -> State:
    """Collective. All but its force: see `Forces.update`. `carry_on` loads the end of another run."""
    body = forces.body
    state = State(body.plan.variables, body.medium)
    for imposed in forces.imposed:
        imposed.start(state)
    if carry_on:
        carry_on(body, state)
    with agreed(body.comm):
        for name, field in (("displacement", state.displacement), ("velocity", state.velocity)):
            if formulas := initial_formulas(body.plan, name):
                add_formulas(body, field, formulas)
    with agreed(body.comm):
        motion = forces.constraints.motion(state.displacement, 0, 0)
    if time.scheme == "static":  # the solver takes the grips there, and the body with them
        state.velocity[:] = 0
    else:
        _warn_of_jumps(forces, motion, state)
        motion.impose(state.displacement, state.velocity)
    forces.bonds.start(state)
    forces.others.start(state)
    return state


def _warn_of_jumps(forces: Forces, motion: Motion, state: State) -> None:
    """Collective. In a dynamic run, a grip that starts away from its neighbours has torn free at once."""
    body, count = forces.body, len(forces.constraints.tables)
    if not count:
        return
    jumps = abs(motion.displacement - state.displacement.take(motion.dofs)) > critical_opening(body.law)
    jumping = total(body.comm, np.bincount(motion.owners[jumps], minlength=count))
    whole = jumping >= body.node_count  # no neighbour is left behind
    for number in np.flatnonzero((jumping > 0) & ~whole) if body.comm.rank == 0 else ():
        warnings.warn(
            f"constraint[{number}].displacement: at t = 0 it is so far from the body's that the bonds beside"
            " it fail at once. Let it rise from zero with t, give initial.displacement to match, or use"
            ' scheme = "static".',
            CaseWarning,
            2,
        )
