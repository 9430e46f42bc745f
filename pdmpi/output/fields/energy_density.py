"""The energy per volume in a node's halves of its bonds, broken ones included."""

from pdmpi.output.sampler import Field

FIELD = Field(lambda at, box: at.operators.energies(box, at.state.displacement)[0])
