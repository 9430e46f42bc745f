"""When a run saves its state."""

import datetime
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from pdmpi.core.schema.messages import show
from pdmpi.core.schema.table import Table
from pdmpi.core.schema.values import VALUE_SCHEMA, PositiveCount, number


def _seconds(value: Any) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.time):  # what TOML makes of 01:30:00 without quotes
        value = value.isoformat("seconds")
    if not isinstance(value, str) or not re.search(r":|\d\s*[dhms]", value):
        return number(value)
    clock = re.fullmatch(r"(?:(\d{1,6})-)?(\d{1,6}):([0-5]\d):([0-5]\d)", value.strip())
    if not clock:  # "1:30" is 90 seconds to SLURM and 90 minutes to most people
        raise ValueError(f'{show(value)} is not a duration; give seconds, "HH:MM:SS" or "D-HH:MM:SS"')
    days, hours, minutes, seconds = map(int, clock.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60.0 + seconds


Interval = Annotated[float, Field(ge=0), BeforeValidator(_seconds), WithJsonSchema(VALUE_SCHEMA)]
Duration = Annotated[float, Field(gt=0), BeforeValidator(_seconds), WithJsonSchema(VALUE_SCHEMA)]


class Checkpoint(Table):
    """Checkpoints for `--resume`. A duration is seconds, `"HH:MM:SS"` or `"D-HH:MM:SS"`."""

    heading = "checkpoint"

    every_steps: PositiveCount | None = Field(default=None, description="Steps between checkpoints.")
    every_seconds: Interval = Field(
        default=1800.0, description="Wall-clock time between checkpoints. 0 turns these off."
    )
    wall_limit: Duration | None = Field(
        default=None,
        description="The wall-clock time by which the run stops at a checkpoint, with exit status 75.",
    )
