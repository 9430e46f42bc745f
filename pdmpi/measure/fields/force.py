"""The force density of the bonds, without the loads."""

from ..sampler import Field, vectors

FIELD = Field(lambda at, box: vectors(at.operators.force(box, at.state.displacement)), order=1)
