"""Regions in which the material differs."""

from pydantic import Field

from ..model.keys import ZoneKeys
from ..schema.messages import Mistakes
from ..schema.table import rule
from ..schema.values import Name, Region


class Zone(ZoneKeys):
    """A region whose material differs. Where zones overlap, the later one wins."""

    region: Region | None = Field(default=None, description="A condition on x, y, z.")
    name: Name | None = Field(default=None, description="A label for messages.")
    separate: bool = Field(
        default=False, description="Makes it a body of its own: no bond crosses its border."
    )

    @rule
    def _has_a_place(self) -> Mistakes:
        if "region" not in self.model_fields_set:
            yield "region", "is missing; add it. A condition on x, y, z."
