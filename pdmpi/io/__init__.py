"""The results folder: snapshots, checkpoints and history, and reading them again."""

from .results import Results, Snapshot

__all__ = ["Results", "Snapshot"]
