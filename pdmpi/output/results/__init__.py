"""A run's results, read back: snapshots and history, and the plane sections and crack tips found in them."""

from pdmpi.output.snapshots.reader import Snapshot

from .results import Results

__all__ = ["Results", "Snapshot"]
