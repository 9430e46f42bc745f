"""What sets the body in motion: initial fields, loads and constraints."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, WithJsonSchema

from pdmpi.case.files.text import path
from pdmpi.core.schema.formula import Component
from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import Table, rule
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
    Side,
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


class Initial(Table):
    """The state at time zero."""

    heading = "initial"

    displacement: Vector | None = Field(default=None, description="Default: zero.")
    velocity: Vector | None = Field(default=None, description="Default: zero.")
    results: Annotated[Path, BeforeValidator(path)] | None = Field(
        default=None,
        description="The folder of another run, from whose end this one starts, with its cracks and history."
        " The two keys above then add to that state.",
    )


class Load(Table):
    """One force: a traction, a pressure or a body force."""

    heading = "load"

    side: Side | None = Field(default=None, description="The side on which a traction or a pressure acts.")
    region: Region | None = Field(
        default=None,
        description="A condition on x, y, z. It picks surface or, for a body force, volume.",
    )
    label: Label | None = Field(default=None, description="In place of `region`: a set in the body's file.")
    traction: Vector | None = Field(
        default=None, description="Force per area. Needs `side`, `region` or `label`."
    )
    pressure: Value | None = Field(
        default=None, description="Force per area along the inward normal. Needs `side`, `region` or `label`."
    )
    body_force: Vector | None = Field(
        default=None, description="Force per volume, on `region` or else on the whole body."
    )

    @rule
    def _is_one_force_with_a_place(self) -> Mistakes:
        given = self.model_fields_set
        kinds = [kind for kind in ("traction", "pressure", "body_force") if kind in given]
        if not kinds:
            yield "", "has no force; give traction, pressure or body_force"
        elif len(kinds) > 1:
            yield "", f"has {' and '.join(kinds)}; give each a load of its own"
        elif kinds == ["body_force"] and "side" in given:
            yield "side", "a body force acts on a volume; use region, or a traction"
        elif kinds != ["body_force"] and not given & {"side", "region", "label"}:
            yield kinds[0], "has no surface to act on; give side, region or both"


class Constraint(Table):
    """Prescribed motion of a region or a point. Components that are left out stay free."""

    heading = "constraint"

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


def components(vector: Any, dimension: int) -> tuple[Any, ...]:
    """One value for each axis."""
    if callable(vector):
        return tuple(Component(vector, axis, dimension) for axis in range(dimension))
    return tuple(vector)
