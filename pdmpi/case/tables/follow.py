"""A static run that a gauge, or the energy of its cracks, steers."""

from pydantic import Field

from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import Table, rule
from pdmpi.core.schema.values import Name, Value


class Follow(Table):
    """In a static run, a control takes whatever value meets a target."""

    heading = "follow"
    expressions = dict.fromkeys(("target", "dissipation"), "t")
    control: Name = Field(description="One of `[controls]`, which a load, a grip or a rigid solid uses.")
    gauge: Name | None = Field(default=None, description="The name of a `[[gauge]]`.")
    target: Value | None = Field(default=None, description="What that gauge is to read: an expression of t.")
    dissipation: Value | None = Field(
        default=None,
        description="In place of both: the energy that cracks are to have taken, the column `fracture`. The"
        " control must load the body as it rises.",
    )

    @rule
    def _has_one_target(self) -> Mistakes:
        if self.model_fields_set - {"control"} not in ({"gauge", "target"}, {"dissipation"}):
            yield "", "needs either gauge and target, or else dissipation"
