"""The state at time zero."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from pdmpi.case.files.text import path
from pdmpi.core.schema.table import Table
from pdmpi.core.schema.values import (
    Vector,
)


class Initial(Table):
    """The state at time zero."""

    heading = "initial"
    expressions = dict.fromkeys(("displacement", "velocity"), "xyzt")

    displacement: Vector | None = Field(default=None, description="Default: zero.")
    velocity: Vector | None = Field(default=None, description="Default: zero.")
    results: Annotated[Path, BeforeValidator(path)] | None = Field(
        default=None,
        description="The folder of another run, from whose end this one starts, with its cracks and history."
        " The two keys above then add to that state.",
    )
