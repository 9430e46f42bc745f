"""How the arithmetic is done."""

from typing import Annotated, Literal

from pydantic import Field

from pdmpi.core.schema.table import Table
from pdmpi.core.schema.values import CHOICE


class Compute(Table):
    """A trade of digits for speed."""

    heading = "compute"

    precision: Annotated[Literal["double", "mixed"], CHOICE] = Field(
        default="double",
        description="`mixed`: in explicit steps, a bond's force follows from its strain in single precision."
        " The state and the strains stay double.",
    )
