"""Regions in which the material differs."""

from typing import TYPE_CHECKING

from pydantic import Field

from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import Table, rule
from pdmpi.core.schema.values import Label, Name, Region, Text
from pdmpi.materials.keys import ZoneKeys
from pdmpi.materials.models import MODELS

from .placed import Placed

if TYPE_CHECKING:
    _EveryLawsKeys = ZoneKeys
else:
    _OWN = [model.zone_keys for model in MODELS.values() if model.zone_keys is not Table]
    _EveryLawsKeys = type("Keys", (*_OWN, ZoneKeys), {})


class Zone(_EveryLawsKeys, Placed):
    """A region whose material differs. Where zones overlap, the later one wins."""

    heading = "zone"

    region: Region | None = Field(default=None, description="A condition on x, y, z.")
    label: Label | None = Field(
        default=None,
        description="In place of `region`: a value in a labelled scan, or the name of a mesh's element set.",
    )
    name: Name | None = Field(default=None, description="A label for messages.")
    model: Text | None = Field(default=None, description="It must be the material's: a case has one model.")
    separate: bool = Field(
        default=False, description="Makes it a body of its own: no bond crosses its border."
    )

    @rule
    def _has_a_place(self) -> Mistakes:
        if not self.model_fields_set & {"region", "label"}:
            yield "region", "is missing; add it. A condition on x, y, z."
        elif self.model_fields_set >= {"region", "label"}:
            yield "label", "stands in place of region; remove one"
