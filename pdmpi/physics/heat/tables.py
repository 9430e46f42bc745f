"""The temperature, and what heats or cools the body."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, WithJsonSchema

from pdmpi.case.tables.placed import Placed, Use
from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import Table, rule
from pdmpi.core.schema.values import VALUE_SCHEMA, Label, NonNegative, Number, Positive, Region, Side, Value
from pdmpi.materials.keys import of_temperature


def _or_of_temperature(kind: Any) -> Any:
    """A number of this kind, or an expression of the temperature."""
    adapter = TypeAdapter(kind)

    read = PlainValidator(lambda value: of_temperature(value) or adapter.validate_python(value))
    return Annotated[Any, read, WithJsonSchema(VALUE_SCHEMA)]


_Number: Any = _or_of_temperature(Number)
_Positive: Any = _or_of_temperature(Positive)


class ThermalKeys(Table):
    """The part of a material, or of a zone, that heat needs."""

    heading = "material"

    thermal_expansion: _Number | None = Field(
        default=None,
        description="α, the strain per degree from the reference. It may depend on `temperature`.",
    )
    conductivity: _Positive | None = Field(default=None, description="Power per length and degree. Likewise.")
    heat_capacity: _Positive | None = Field(default=None, description="Energy per mass and degree. Likewise.")


class Temperature(Table):
    """A temperature that is conducted, or else prescribed. Any scale will do."""

    heading = "temperature"
    expressions = {"initial": "xyz", "reference": "xyz", "prescribed": "xyzt"}

    initial: Value | None = Field(
        default=None, description="Conduction starts from this function of x, y, z."
    )
    prescribed: Value | None = Field(
        default=None, description="In place of `initial`: a function of x, y, z and t, with no conduction."
    )
    reference: Value | None = Field(
        default=None,
        description="At which the body is free of stress. Default: the temperature at time zero.",
    )
    work_to_heat: Annotated[NonNegative, Field(le=1)] = Field(
        default=0.9,
        description="`correspondence`, with conduction: the share of plastic and viscous work that heats.",
    )

    @rule
    def _is_conducted_or_prescribed(self) -> Mistakes:
        if len(self.model_fields_set & {"initial", "prescribed"}) != 1:
            yield "", "needs either initial, for conduction, or prescribed"


class Heat(Placed):
    """One way in which heat comes or goes. Elsewhere surfaces are insulated."""

    heading = "heat"
    expressions = dict.fromkeys(("temperature", "flux", "source"), "xyzt") | {"region": "xyz"}

    side: Side | None = Field(default=None, description="The side on which it acts.")
    region: Region | None = Field(
        default=None, description="A condition on x, y, z. It picks surface or, for a source, volume."
    )
    label: Label | None = Field(default=None, description="In place of `region`: a set in the body's file.")
    temperature: Value | None = Field(
        default=None, description="That of the surface; with `transfer`, that of the surroundings."
    )
    transfer: NonNegative | None = Field(
        default=None, description="The coefficient of convection: power per area and degree."
    )
    flux: Value | None = Field(default=None, description="Power per area, into the body.")
    source: Value | None = Field(
        default=None, description="Power per volume, in `region` or else in the whole body."
    )

    @property
    def use(self) -> Use:
        return "surface" if self.source is None else "volume"

    @rule
    def _is_one_kind_with_a_place(self) -> Mistakes:
        given = self.model_fields_set
        kinds = [kind for kind in ("temperature", "flux", "source") if kind in given]
        if "transfer" in given and kinds != ["temperature"]:
            yield "transfer", "needs temperature, that of the surroundings, and no flux or source"
        elif len(kinds) != 1:
            yield "", "needs one of temperature, flux and source; give each a [[heat]] table of its own"
        elif kinds == ["source"] and "side" in given:
            yield "side", "a source acts on a volume; use region, or a flux"
        elif kinds != ["source"] and not given & {"side", "region", "label"}:
            yield kinds[0], "has no surface to act on; give side, region or both"
