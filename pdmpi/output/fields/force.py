"""The force density of the bonds, without the loads."""

from pdmpi.compute import Response
from pdmpi.materials.law import Value
from pdmpi.output.sampler import Field, vectors


def _force(bonds: Response) -> list[Value]:
    return bonds.force


FIELD = Field(lambda at, box: vectors(at.sums(_force, at.dimension, box)), order=1)
