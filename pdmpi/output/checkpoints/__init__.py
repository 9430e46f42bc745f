"""Saving a run, resuming it, and starting a later stage from it."""
