"""From a case's scheme to its stepper."""

import warnings

from pdmpi.core.errors import CaseWarning
from pdmpi.physics import Forces
from pdmpi.specimen.body import State

from .explicit import ForwardEuler, SymplecticEuler, Verlet
from .scheme import Stepper
from .static import Static
from .theta import Theta


def make_stepper(forces: Forces, state: State, step_size: float) -> Stepper:
    """Collective."""
    body = forces.body
    time, options = body.case.time, body.case.solver.options
    if time.theta is not None and time.theta < 0.5 and body.comm.rank == 0:
        message = f"time.theta: {time.theta:g} amplifies waves at any time step. From 0.5 up, none grows."
        warnings.warn(message, CaseWarning, 2)
    if time.is_implicit and body.case.compute.precision == "mixed" and body.comm.rank == 0:
        message = "compute.precision: a solver needs double precision to converge, so this run uses that."
        warnings.warn(message, CaseWarning, 2)
    if time.is_implicit:
        return (Static if time.scheme == "static" else Theta)(forces, state, step_size)
    if options and body.comm.rank == 0:
        names = ", ".join(f"-{name}" for name in options)
        warnings.warn(
            f"solver.options: explicit steps need no PETSc, so it never used {names}.", CaseWarning, 2
        )
    kinds = {"verlet": Verlet, "symplectic-euler": SymplecticEuler, "theta": ForwardEuler}
    return kinds[time.scheme](forces, state, step_size)
