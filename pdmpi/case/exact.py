"""A known solution, for convergence studies."""

from pydantic import Field

from pdmpi.case.table import Table
from pdmpi.case.values import Vector


class Exact(Table):
    """The solution against which errors are measured."""

    heading = "exact"

    displacement: Vector = Field(description="The exact displacement, in x, y, z and t.")
    velocity: Vector | None = Field(default=None, description="The exact velocity.")
    manufactured: bool = Field(
        default=False,
        description="Add the body force that makes `displacement` solve the continuous problem.",
    )
