"""The energy ψ of a node's misfit m, and its secant ψ′/m. It leaves the lattice no mode without energy.

Each function takes m². An elastic misfit would harden a plastic flow or a crack, so its stress is capped.
"""

import numpy as np

from pdmpi.materials.law import Value

_YIELD = 0.15  # its stress, over the flow stress. More raises limit loads, and less lets the lattice wrinkle.


def sound_misfit(square: Value, modulus: Value, flow_stress: Value | None) -> tuple[Value, Value]:
    if flow_stress is None:
        return 0.5 * modulus * square, modulus
    limit = _YIELD / modulus * flow_stress + 1e-30
    size = np.sqrt(np.maximum(square, limit * limit))
    energy = np.where(square > limit * limit, limit * (size - 0.5 * limit), 0.5 * square)
    return modulus * energy, modulus * (limit / size)


def cracked_misfit(
    square: Value, modulus: Value, flow_stress: Value | None, onset: Value, residual: Value
) -> tuple[Value, Value]:
    """Beyond its value at the `onset` of a crack, if there is one, it has only the `residual` stress."""
    beyond = (onset > 0) & (square > onset)
    energy, secant = sound_misfit(np.where(beyond, onset, square), modulus, flow_stress)
    size = np.sqrt(np.where(beyond, square, 1.0))
    added = np.where(beyond, residual * (size - np.sqrt(onset)), 0.0)
    return energy + added, np.where(beyond, residual / size, secant)
