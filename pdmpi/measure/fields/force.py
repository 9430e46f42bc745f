"""The force density of the bonds, without the loads."""

from ...kernels.response import Response
from ..sampler import Field, vectors

FIELD = Field(lambda at, box: vectors(at.sums(Response.force, at.dimension, box)), order=1)
