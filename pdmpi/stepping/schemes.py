"""From a case's scheme to its stepper."""

from ..body import Body, State
from .explicit import ForwardEuler, SymplecticEuler, Verlet
from .stepper import Stepper


def make_stepper(body: Body, state: State, step_size: float) -> Stepper:
    """Collective."""
    kinds = {"verlet": Verlet, "symplectic-euler": SymplecticEuler, "theta": ForwardEuler}
    return kinds[body.case.time.scheme](body, state, step_size)
