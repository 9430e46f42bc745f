"""A force on the body."""

from typing import Any

from pydantic import Field

from pdmpi.case.tables.placed import Placed, Use
from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import rule
from pdmpi.core.schema.values import (
    Label,
    Region,
    Side,
    Value,
    Vector,
)


class Load(Placed):
    """One force: a traction, a pressure or a body force."""

    heading = "load"
    expressions = dict.fromkeys(("traction", "pressure", "body_force"), "xyzt") | {"region": "xyz"}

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

    @property
    def use(self) -> Use:
        return "surface" if self.body_force is None else "volume"

    @property
    def kind(self) -> str:
        """The key that gives its force."""
        return next(key for key in ("traction", "pressure", "body_force") if getattr(self, key) is not None)

    def arrows(self, case: Any, normals: Any) -> list[tuple[Any, Any]]:
        if self.pressure is None:
            return [(formula, 1) for formula in case.formulas(getattr(self, self.kind), "load")]
        return [(case.formula(self.pressure, "load.pressure"), -part) for part in normals]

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
