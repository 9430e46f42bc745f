"""The largest eigenvalue of the tangent's diagonal block, over the density. Above zero is unstable."""

import numpy as np

from pdmpi.compute.operators import matrices
from pdmpi.core.lattice import Box
from pdmpi.output.sampler import Field, Sampler


def _stability(at: Sampler, box: Box) -> np.ndarray:
    (block,), density = (
        matrices(at.operators.diagonal(box, at.state.displacement), at.dimension),
        at.body.density,
    )
    if isinstance(density, np.ndarray):
        density = at.body.layout.view(density[None], box)[0]
    return np.linalg.eigvalsh(block)[..., -1] / density


FIELD = Field(_stability)
