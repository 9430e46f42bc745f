"""The number of the fragment that a node belongs to: 1 for the largest."""

from pdmpi.output.readings.fragments import find_fragments
from pdmpi.output.sampler import Field

FIELD = Field(
    lambda at, box, numbers: at.body.layout.view(numbers, box)[0].astype(float),
    prepare=lambda at: (at.of_this_state(find_fragments).numbers,),
)
