"""The J integral over a ring round a crack tip, split into its two modes.

Lengths are in the tip's own frame, with the crack along the negative first axis. The ring lies where the
body is a plain elastic solid, so its stresses follow from the displacement by Hooke's law.
"""

import numpy as np

from pdmpi.materials.quadrature import gauss

from .setting import Solid

FIT = 2.0  # horizons: the radius of the nodes from which a point's gradient is fitted
SKIN = 0.6  # horizons: nodes so near a crack's faces have a strain of their own
_RADII, _ANGLES = 4, 48


def energy_flows(
    points: np.ndarray, motion: np.ndarray, solid: Solid, radius: float, horizon: float
) -> tuple[np.ndarray, np.ndarray]:
    """J of modes I and II on the ring from half the radius; and the faces' opening and slip (2, radii) there.

    `motion` (4, n) has the displacement and the velocity of the nodes at `points` (2, n).
    """
    radii, widths = gauss(radius / 2, radius, _RADII)
    angles = (np.arange(_ANGLES) + 0.5) * 2 * np.pi / _ANGLES - np.pi
    outward = np.array([np.cos(angles), np.sin(angles)])
    fits = np.array([[_fit(points, motion, r * way, horizon) for way in outward.T] for r in radii])
    # The same from the other side of the crack, as a mirror shows it.
    images = fits[:, ::-1] * np.outer([1, -1, 1, -1], [1, 1, -1])
    flows, (lame, shear) = [], solid.moduli
    for part in ((fits + images) / 2, (fits - images) / 2):
        gradient, velocity = part[..., :2, 1:], part[..., 2:, 0]
        stress = shear * (gradient + gradient.swapaxes(-1, -2)) + lame * np.einsum(
            "raii,jk->rajk", gradient, np.eye(2)
        )
        energy = np.einsum("raij,raij->ra", stress, gradient) + solid.density * (velocity**2).sum(axis=-1)
        flow = energy / 2 * outward[0] - np.einsum("raij,ja,rai->ra", stress, outward, gradient[..., 0])
        flows.append(flow.sum(axis=1) * 2 * np.pi / _ANGLES @ (radii * widths) / (radius / 2))
    return np.array(flows), (fits[:, -1, :2, 0] - fits[:, 0, :2, 0]).T[::-1]


def intensities(flows: np.ndarray, solid: Solid, speed: float) -> np.ndarray:
    """|K_I| and |K_II|, by Freund's relation for a tip at this speed. They are nan from Rayleigh's up."""
    lame, shear = solid.moduli
    mach = max(speed**2 * solid.density / shear, 1e-6)  # squared
    with np.errstate(invalid="ignore"):
        decays = np.sqrt([1 - mach * shear / (lame + 2 * shear), 1 - mach])
        rayleigh = 4 * decays.prod() - (2 - mach) ** 2
        return np.sqrt(
            np.maximum(flows, 0) * 2 * shear * (rayleigh if rayleigh > 0 else np.nan) / (mach * decays)
        )


def _fit(points: np.ndarray, motion: np.ndarray, centre: np.ndarray, horizon: float) -> np.ndarray:
    """(4, 3): each component's value and slopes, by a quadratic through the nodes on this side."""
    x, y = (points - centre[:, None]) / (FIT * horizon)
    behind = (points[0] < 0) & (points[1] * np.sign(centre[1]) < SKIN * horizon)
    used = (x * x + y * y < 1) & ~behind
    x, y = x[used], y[used]
    weights = 1 - x * x - y * y
    basis = np.array([np.ones(len(x)), x, y, x * x, x * y, y * y]) * weights
    fit = np.linalg.lstsq(basis.T, (motion[:, used] * weights).T, rcond=None)[0]
    return np.asarray(fit[:3].T / [1, FIT * horizon, FIT * horizon])
