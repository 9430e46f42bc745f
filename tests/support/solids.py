"""Specimens of the correspondence model, with a spacing of 1 unless they say otherwise."""

import numpy as np

import pdmpi

STEEL = {"youngs_modulus": 200.0, "poisson_ratio": 0.3}
LAMINA = {"youngs_modulus": [181.0, 10.3], "shear_modulus": 7.17, "poisson_ratio": 0.28}
PLY = {"youngs_modulus": [181.0, 10.3, 10.3], "shear_modulus": [7.17, 7.17, 3.5], "poisson_ratio": [0.28, 0.28, 0.4]}


def solid(counts, material, plane="stress", steps=1, domain=(), spacing=1.0, **tables):
    """A box from the origin, loaded statically up to t = 1."""
    box = {"lower": [0] * len(counts), "upper": [spacing * n for n in counts]}
    flat = {"plane": plane} if len(counts) == 2 else {}
    return pdmpi.Case(
        domain=box | {"spacing": spacing, "horizon": 3 * spacing} | dict(domain),
        material={"model": "correspondence", "density": 1.0} | flat | material,
        **{"time": {"end": 1, "step": 1 / steps, "scheme": "static"}} | tables,
    )


def pulled(stress, axis=0, d=2):
    """Equal and opposite tractions on two sides. `stress` is a number or an expression."""
    return [
        {"side": "xyz"[axis] + end, "traction": [f"{sign} * ({stress})" if a == axis else 0 for a in range(d)]}
        for end, sign in (("min", -1), ("max", 1))
    ]


def cell(material, strain, d=2, plane="stress", steps=1, **tables):
    """A periodic cell under a mean strain."""
    domain = {"periodic": ",".join("xyz"[:d]), "mean_strain": strain}
    return solid([8] * d, material, plane, steps, domain, **tables)


def imbalance(history):
    """The most that the ledger fails to close by, as a share of the largest work or energy."""
    held = history["kinetic"] + history["potential"]
    gap = held + history["dissipated"] - history["work"]
    return np.ptp(gap) / max(abs(history["work"]).max(), held.max())
