"""What the tests of tools and of contact share."""

import numpy as np

TOUGH = {"material__fracture_energy": 1e3}
FLOOR = {"name": "floor", "shape": "plane", "centre": [0, 0], "normal": [0, 1]}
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
