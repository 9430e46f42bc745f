"""Pictures of runs and studies."""

from .pictures import draw

__all__ = ["draw"]
