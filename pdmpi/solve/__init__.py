"""The time schemes."""

from .clock import Clock, make_clock
from .initial import initial_state
from .schemes import make_stepper
from .schemes.scheme import Stepper

__all__ = ["Clock", "Stepper", "initial_state", "make_clock", "make_stepper"]
