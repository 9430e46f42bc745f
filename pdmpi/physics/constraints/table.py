"""Prescribed motion."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, TypeAdapter, WithJsonSchema

from pdmpi.case.tables.placed import Placed, Use
from pdmpi.core.schema.formula import components
from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import rule
from pdmpi.core.schema.values import (
    AXES,
    CHOICE,
    VALUE_SCHEMA,
    VECTOR_SCHEMA,
    Label,
    Name,
    Point,
    Positive,
    Region,
    Value,
    Vector,
)

_by_axis = TypeAdapter(dict[Annotated[Literal["x", "y", "z"], CHOICE], Value])
_in_full: TypeAdapter[Any] = TypeAdapter(Vector)
_BY_AXIS_SCHEMA = {
    "type": "object",
    "properties": dict.fromkeys(AXES, VALUE_SCHEMA),
    "additionalProperties": False,
}


def _components(value: Any) -> Any:
    if isinstance(value, str | int | float):
        raise ValueError("must say which components it holds, as in { x = 0 } or [0, 0]")
    if not isinstance(value, Mapping):
        return _in_full.validate_python(value)  # the case turns it into a dict, once it knows the dimension
    components = _by_axis.validate_python(value)
    if len(components) < len(value):
        raise ValueError("gives one component twice; remove one")
    return dict(sorted(components.items()))


Components = Annotated[
    dict[str, Value], PlainValidator(_components), WithJsonSchema({"anyOf": [_BY_AXIS_SCHEMA, VECTOR_SCHEMA]})
]


class Constraint(Placed):
    """Prescribed motion of a region or a point. Components that are left out stay free."""

    heading = "constraint"
    expressions = {"region": "xyz", "displacement": "xyzt", "velocity": "xyzt"}

    name: Name | None = Field(default=None, description="Labels its reaction force in history.csv.")
    region: Region | None = Field(
        default=None, description="A condition on x, y, z. Default: the whole body."
    )
    label: Label | None = Field(default=None, description="In place of `region`: a set in the body's file.")
    point: Point | None = Field(
        default=None, description="In place of `region`: a pin or a roller, which leaves rotation free."
    )
    displacement: Components | None = Field(
        default=None, description="Some components, as `{ x = 0 }`, or a list of all of them."
    )
    velocity: Components | None = Field(
        default=None, description="As `displacement`. Both may be given, for different components."
    )
    until: Positive | None = Field(default=None, description="The time of release. Default: never.")

    @property
    def use(self) -> Use:
        return "grip"

    @rule
    def _holds_each_component_once(self) -> Mistakes:
        motions = (self.displacement, self.velocity)
        held, driven = (set(m) if isinstance(m, dict) else set(AXES if m else "") for m in motions)
        if not held and not driven:
            yield "", "holds nothing; give displacement or velocity, such as { x = 0 }"
        if both := held & driven:
            yield "velocity", f"component {min(both)} has a displacement too; give each component only one"

    @rule
    def _has_one_place(self) -> Mistakes:
        if "point" in self.model_fields_set and self.model_fields_set & {"region", "label"}:
            yield "point", "cannot stand beside region or label; remove one"

    def by_axis(self, dimension: int) -> Self:
        """The same constraint, with a full list or a single function spread over the axes."""
        spread = {
            name: dict(zip(AXES, components(motion, dimension), strict=False))
            for name in ("displacement", "velocity")
            if not isinstance(motion := getattr(self, name), dict | None)
        }
        return self.model_copy(update=spread)
