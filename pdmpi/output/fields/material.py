"""1 in the body and 0 in its voids."""

from pdmpi.output.sampler import Field

FIELD = Field(lambda at, box: at.body.layout.view(at.body.solid, box)[0].astype(float))
