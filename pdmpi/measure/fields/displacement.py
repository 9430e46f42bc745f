"""The displacement of each node."""

from ..sampler import Field, vectors

FIELD = Field(lambda at, box: vectors(at.body.layout.view(at.state.displacement, box)), order=1)
