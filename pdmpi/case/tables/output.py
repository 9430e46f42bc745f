"""What a run records."""

import re
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from pdmpi.core.schema.messages import show, suggest
from pdmpi.core.schema.table import Table
from pdmpi.core.schema.values import Count, Name, Point, Text
from pdmpi.materials import ClassicalLaw, Law

# A field is a file in that folder; listing it spares a case the import of the kernels. Modules add theirs.
_FOLDER = Path(__file__).parents[2] / "output" / "fields"
FIELDS = [file.name for file in iter_modules([str(_FOLDER)]) if file.name[0] != "_"]


def _of_laws(*kinds: Any) -> list[str]:
    """Of these classes and those that derive from them; by default, of all laws."""
    return [
        name
        for kind in kinds or (Law, ClassicalLaw)
        for name in (
            *kind.node_fields,
            *(name for child in kind.__subclasses__() for name in _of_laws(child)),
        )
    ]


def _field_name(value: Any) -> str:
    name = re.sub("[ -]", "_", value.strip().lower()) if isinstance(value, str) else value
    if value not in _of_laws() and name not in FIELDS:
        raise ValueError(f"{show(name)} is not a choice; {suggest(str(name), FIELDS + _of_laws())}")
    return str(name if name in FIELDS else value)


Fields = Annotated[
    tuple[
        Annotated[str, PlainValidator(_field_name), WithJsonSchema({"enum": FIELDS, "type": "string"})], ...
    ],
    BeforeValidator(lambda names: names.strip("[]").split(",") if isinstance(names, str) else names),
    AfterValidator(lambda names: tuple(dict.fromkeys(names))),
]


def _hint_name(name: str) -> str:
    if not re.fullmatch(r"[!-~]{1,35}", name):  # the most that Open MPI takes
        raise ValueError("is not the name of a hint; write one such as striping_factor")
    return name


def _hint(value: Any) -> str | int:
    if not isinstance(value, str | int) or not re.fullmatch(r"[ -~]{1,255}", str(value)):
        raise ValueError(f"must be a whole number, true, false or a short plain text, not {show(value)}")
    return value


Hint = Annotated[
    str | int | bool, PlainValidator(_hint), WithJsonSchema({"type": ["string", "integer", "boolean"]})
]


class Output(Table):
    """Snapshots and history."""

    heading = "output"

    snapshots: Count = Field(
        default=20,
        description="How many, evenly spaced, the last at `time.end`. "
        "Step 0 is written as well. 0 writes none.",
    )
    fields: Fields = Field(
        default=("displacement", "velocity", "damage"), description="What a snapshot holds."
    )
    history: Count | None = Field(
        default=None,
        description="How many evenly spaced rows history.csv gets, besides the snapshots' own. Default: "
        "up to 100, but at most one in 10 explicit steps, since a row costs about two steps.",
    )
    mpi_io_hints: dict[Annotated[Text, AfterValidator(_hint_name)], Hint] = Field(
        default={},
        description="Hints to MPI-IO for snapshots and checkpoints, such as `{ striping_factor = 16 }`.",
    )


class Probe(Table):
    """A point whose motion goes into history.csv."""

    heading = "probe"

    name: Name | None = Field(default=None, description="Labels its columns.")
    point: Point = Field(description="Where it is.")
