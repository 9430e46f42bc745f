"""The velocity of each node."""

from pdmpi.output.sampler import Field, vectors

FIELD = Field(lambda at, box: vectors(at.body.layout.view(at.state.velocity, box)), order=1)
