"""The time schemes."""

from .clock import Clock, make_clock
from .schemes import make_stepper
from .stepper import Stepper

__all__ = ["Clock", "Stepper", "make_clock", "make_stepper"]
