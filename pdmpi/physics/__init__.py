"""What acts on the body: its own bonds, loads, constraints and damping."""

from .forces import Forces

__all__ = ["Forces"]
