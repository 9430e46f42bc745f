"""Local instability: how the Euler schemes treat a perturbation of one node."""

import numpy as np
from numpy.typing import ArrayLike

from pdmpi.core.parallel import total

from .replay import Replay


def growth_factors(stability: ArrayLike, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Factors per step under forward and backward Euler, for eigenvalues such as the `stability` field."""
    squared = np.asarray(stability, float) * step**2
    forward = np.where(squared > 0, 1 + np.sqrt(abs(squared)), np.sqrt(1 + abs(squared)))
    with np.errstate(divide="ignore"):
        return forward, forward / abs(1 - squared)


def stability_row(replay: Replay, step: float) -> dict[str, float]:
    """Collective. The worst over all nodes and all their eigenvalues, in the replay's present state."""
    body, d = replay.body, replay.body.lattice.dimension
    worst, unstable = np.full(3, -np.inf), 0
    for box in body.lattice.chunks(body.layout.owned):
        blocks = replay.forces.bonds.operators.diagonal(box, replay.state.displacement)
        blocks = blocks[:, body.layout.view(body.solid, box)[0]].T.reshape(-1, d, d)
        eigenvalues = np.linalg.eigvalsh(blocks) / body.density
        found = (eigenvalues, *growth_factors(eigenvalues, step))
        worst = np.maximum(worst, [values.max(initial=-np.inf) for values in found])
        unstable += np.count_nonzero(eigenvalues[:, -1] > 0)
    largest, forward, backward = np.max(body.comm.allgather(worst), axis=0)
    return {
        "time": replay.state.time,
        "largest_eigenvalue": largest,
        "unstable_nodes": int(total(body.comm, unstable)),
        "forward_euler": forward,
        "backward_euler": backward,
    }
