"""Settings of the implicit and static solvers."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from pdmpi.core.schema.messages import show
from pdmpi.core.schema.table import Table
from pdmpi.core.schema.values import CHOICE, Count, PositiveCount, Text, number


def _option_name(name: str) -> str:
    name = name.strip().lstrip("-")  # PETSc's manual prints every option with its dash
    if not re.fullmatch(r"[A-Za-z]\w*", name):
        raise ValueError("is not the name of a PETSc option; write one such as ksp_type")
    return name


def _option_value(value: Any) -> str | bool | int | float:
    if isinstance(value, float):
        return number(value)
    if not isinstance(value, str | int):
        raise ValueError(f"must be text, a number, true or false, not {show(value)}")
    return value


Option = Annotated[
    str | bool | int | float,
    PlainValidator(_option_value),
    WithJsonSchema({"type": ["string", "number", "boolean"]}),
]


class Solver(Table):
    """The solver for the schemes `theta` and `static`."""

    heading = "solver"

    tolerance: Annotated[float, Field(gt=0, lt=1), BeforeValidator(number)] = Field(
        default=1e-8,
        description="The residual at which a step has converged, relative to the problem's scales.",
    )
    max_iterations: PositiveCount | None = Field(
        default=None,
        description="The most Newton iterations of one solve. Default: 50 for `theta`; for `static`, 50 for "
        "each node along the longest side, since a whole crack may have to run in one solve.",
    )
    max_halvings: Annotated[Count, Field(le=30)] = Field(
        default=8, description="How often a step that fails may be halved before the run gives up."
    )
    preconditioner: Annotated[Literal["auto", "jacobi", "multigrid"], CHOICE] = Field(
        default="auto",
        description="`auto` takes multigrid for statics and for steps over 10 times the explicit limit.",
    )
    options: dict[Annotated[Text, AfterValidator(_option_name)], Option] = Field(
        default={},
        description='PETSc options by name, such as `{ ksp_type = "gmres", snes_monitor = true }`.',
    )
