"""A rank's share of the specimen: its nodes, bonds, zones and surfaces, built once; and its state."""

from .body import Body
from .plan import Plan
from .state import State

__all__ = ["Body", "Plan", "State"]
