"""A rank's share of the specimen: its material, cracks, loads, constraints and state."""

from .body import Body
from .plan import Plan
from .state import State

__all__ = ["Body", "Plan", "State"]
