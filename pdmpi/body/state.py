"""What changes as a run goes on, apart from which bonds are broken."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class State:
    """Fields are (d, size), zero wherever there is no material. Between steps the ghosts are current."""

    displacement: np.ndarray
    velocity: np.ndarray  # zero in the ghosts
    force: np.ndarray  # the internal force density plus the loads, at `displacement` and `time`
    step: int = 0
    time: float = 0.0
    work: float = 0.0  # this rank's part of what loads and constraints have put in
    dissipated: float = 0.0  # and of what damping has taken out
    counts: dict[str, int] = field(default_factory=dict)  # a solver's running totals, the same on all ranks
