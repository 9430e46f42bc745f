"""What the tests of tools and of contact share."""

import numpy as np

from .cases import box

TOUGH = {"material__fracture_energy": 1e3}
FLOOR = {"name": "floor", "shape": "plane", "centre": [0, 0], "normal": [0, 1]}
HAMMER = {"shape": "sphere", "centre": [9, 21], "radius": 5, "mass": 150, "velocity": [0.01, -0.06]}
RUBBING = {"friction": 0.4, "restitution": 0.4}
# A ball cracks a block, which slides on another, which rests on a floor. The stages meet in mid contact.
CRASH = box(
    (24, 16), spacing=1, material__model="pmb", material__fracture_energy=1e-3, contact=RUBBING
).replace(
    {
        "zone": {"region": "y < 5 + 0.1 * x", "separate": True, "youngs_modulus": 0.5},
        "tool": [FLOOR | RUBBING, HAMMER | RUBBING],
        "time": {"end": 70, "step": 0.5},
        "output.snapshots": 2,
        "output.history": 14,
    }
)
_RAMP = 8  # long enough not to make a unit body ring


def weight(gravity, slope, region=None):
    """Gravity, on a floor that falls towards +x with this tangent."""
    rising = f"{gravity} * min(t / {_RAMP}, 1)"
    return {"body_force": [f"{slope} * {rising}", f"-{rising}"], "region": region}


def acceleration(rows, mass):
    """Along x, once the weight is whole."""
    late = rows["time"] > _RAMP + 2
    return np.polyfit(rows["time"][late], rows["momentum_x"][late] / mass, 1)[0]


def ledger_drift(rows):
    """Over the largest energy."""
    balance = rows["kinetic"] + rows["potential"] + rows["dissipated"] - rows["work"]
    return np.ptp(balance) / max(abs(rows[name]).max() for name in ("kinetic", "potential", "work"))
