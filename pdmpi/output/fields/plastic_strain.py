"""The equivalent plastic strain. A law that has one reports it itself."""

import numpy as np

from pdmpi.output.sampler import Field

FIELD = Field(lambda at, box: np.zeros(box.shape))
