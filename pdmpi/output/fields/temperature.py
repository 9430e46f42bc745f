"""The temperature; zero in a case that has none."""

import numpy as np

from pdmpi.output.sampler import Field

FIELD = Field(
    lambda at, box: (
        at.body.layout.view(at.state.temperature, box)[0] if at.forces.thermal else np.zeros(box.shape)
    )
)
