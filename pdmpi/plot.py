"""Pictures of runs and studies."""

from .tools.plot.pictures import draw

__all__ = ["draw"]
