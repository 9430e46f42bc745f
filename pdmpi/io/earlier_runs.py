"""Lets a run that an earlier release began go on with the body that it began with."""

from pathlib import Path
from typing import Any

from ..case import Case


def earlier_reading(case: Case, folder: Path) -> dict[str, Any]:
    """For one rank. The changes to the case that make its body's file be read as it was for that folder."""
    return {}
