"""The benchmark's bodies: unit spacing, density and modulus, with a constant influence function."""

from typing import Any

import pdmpi
from pdmpi import examples
from pdmpi.case import make_law

STEP = 1e-4  # so short that the strain stays as it was set


def block(counts: tuple[int, ...], strain: float = 2.0, ratio: int = 3, **material: Any) -> pdmpi.Case:
    """Swollen uniformly. For the cohesive model `strain` is in units of the shortest bond's S_c."""
    flat = {"plane": "strain"} if len(counts) == 2 else {}
    constants = {"density": 1, "youngs_modulus": 1, "fracture_energy": 1e-4, "influence": "constant"}
    case = pdmpi.Case(
        domain={"lower": [0] * len(counts), "upper": counts, "spacing": 1, "horizon": ratio},
        material=constants | flat | material,
        time={"end": 1, "step": STEP},
        checkpoint={"every_seconds": 0},
    )
    if case.material.model == "cohesive":
        law: Any = make_law(case)
        strain *= (law.plateau / (2 * law.slope)) ** 0.5
    return case.replace({"initial.displacement": [f"{strain} * {axis}" for axis in "xyz"[: len(counts)]]})


def pmb(counts: tuple[int, ...]) -> pdmpi.Case:
    return block(counts, 1e-3, model="pmb")


def lps(counts: tuple[int, ...]) -> pdmpi.Case:
    return block(counts, 1e-3, model="lps", poisson_ratio=0.3)


def specimen(side: int) -> pdmpi.Case:
    """A cube at rest with a slanted crack, a traction and a moving grip."""
    corners = [[0, 0.4, 0], [0.5, 0.5, 0], [0.5, 0.5, 1], [0, 0.4, 1]]
    return block((side,) * 3).replace(
        {
            "initial.displacement": None,
            "crack": [{"points": [[side * x for x in corner] for corner in corners]}],
            "load": [{"side": "ymax", "traction": [0, 1e-3, 0]}],
            "constraint": [{"region": "y < 3", "velocity": {"y": -1e-3}}],
        }
    )


def lasting(case: pdmpi.Case, steps: int) -> pdmpi.Case:
    """So many steps, with a snapshot at each end."""
    return case.replace({"time.end": steps * STEP, "output.snapshots": 1})


def example(name: str) -> pdmpi.Case:
    return pdmpi.Case.from_text(examples.text(name), overrides=["material.irreversible=true"])
