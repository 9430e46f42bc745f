"""The displacement, with that of a periodic cell's mean strain."""

import numpy as np

from pdmpi.core.lattice import Box
from pdmpi.output.sampler import Field, Sampler, vectors


def _displacement(at: Sampler, box: Box) -> np.ndarray:
    body, own = at.body, at.body.layout.view(at.state.displacement, box)
    if body.mean_strain is not None:
        own = own + at.mean_displacement(body.nodes.points(box)).reshape(own.shape) * body.nodes.solid(box)
    return vectors(own)


FIELD = Field(_displacement, order=1)
