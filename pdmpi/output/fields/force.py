"""The force density of the bonds, without the loads."""

from pdmpi.compute.response import Response
from pdmpi.output.sampler import Field, vectors

FIELD = Field(lambda at, box: vectors(at.sums(Response.force, at.dimension, box)), order=1)
