"""The benchmark's bodies: unit spacing, density and modulus, with a constant influence function."""

import math
from typing import Any

import pdmpi
from pdmpi import examples

CUBE, THIN = (96, 96, 96), (330, 330, 8)
STEP = 1e-4  # so short that the strain stays as it was set


def critical_strain(d: int) -> float:
    """Of a cohesive bond of unit length, √(f∞ / 2a), for E = 1 and G_c = 10⁻⁴."""
    return (1e-4 / {2: 4 / math.pi, 3: 3 / 2}[d] / (0.4 * (d + 2))) ** 0.5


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
        strain *= critical_strain(len(counts))
    return case.replace({"initial.displacement": [f"{strain} * {axis}" for axis in "xyz"[: len(counts)]]})


def pmb(counts: tuple[int, ...]) -> pdmpi.Case:
    return block(counts, 1e-3, model="pmb")


def lps(counts: tuple[int, ...]) -> pdmpi.Case:
    return block(counts, 1e-3, model="lps", poisson_ratio=0.3)


def quasi_brittle(counts: tuple[int, ...], **material: Any) -> pdmpi.Case:
    constants = {"model": "quasi-brittle", "tensile_strength": 1e-3, "fracture_energy": 1.5e-5}
    return block(counts, 1e-4, **constants | material)


def cracking(side: int, **material: Any) -> pdmpi.Case:
    """A quasi-brittle cube, stretched between grips, in which an edge crack runs from step 40 to 100."""
    corners = [[x * side, side / 2, z * side] for x, z in ((-1, -1), (0.25, -1), (0.25, 2), (-1, 2))]
    strain, poisson = 5e-4 * (96 / side) ** 0.5, material.get("poisson_ratio", 0.25)
    return quasi_brittle((side,) * 3, **material).replace(
        {
            "initial.displacement": [f"{-poisson * strain} * x", f"{strain} * y", f"{-poisson * strain} * z"],
            "crack": [{"points": corners}],
            "constraint": [{"region": f"y < 3 or y > {side - 3}", "velocity": {"y": 0}}],
            "time": {"end": 1000},
        }
    )


def branching_plate() -> pdmpi.Case:
    """The proportions of CabanaPD's crack-branching example: PMB at ε = 4h, with edges that cannot fail."""
    return block((400, 160, 8), 1e-4, 4, model="pmb").replace(
        {
            "crack": [{"points": [[-1, 80, -1], [200, 80, -1], [200, 80, 9], [-1, 80, 9]]}],
            "zone": [{"region": "y < 5 or y > 155", "can_fail": False}],
        }
    )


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


def cooled(case: pdmpi.Case) -> pdmpi.Case:
    """With conduction, and convection at one side."""
    constants = {"thermal_expansion": 1e-9, "conductivity": 1e-6, "heat_capacity": 1}
    tables = {"temperature": {"initial": 300}, "heat": {"side": "xmax", "temperature": 20, "transfer": 1e-6}}
    return case.replace({f"material.{key}": value for key, value in constants.items()} | tables)


def scattered(counts: tuple[int, ...]) -> pdmpi.Case:
    return quasi_brittle(counts, tensile_strength="1e-3 * weibull(8, 6, 1)")


SHAPES = {
    "2D, ε = 4h": lambda: block((1000, 1000), ratio=4),
    "2D, ε = 8h": lambda: block((700, 700), ratio=8),
    "plate 8 thick in x": lambda: block((8, 330, 330)),
    "plate 14 thick in z": lambda: block((250, 250, 14)),
}
# Their steps are too short to change anything.
STEADY = SHAPES | {
    "softening": lambda: block(CUBE),
    "mixed": lambda: block(CUBE).replace({"compute.precision": "mixed"}),
    "elastic": lambda: block(CUBE, 0.01),
    "strained": lambda: block(CUBE, 0.2 / 3**0.5),
    "pmb": lambda: pmb(CUBE),
    "lps": lambda: lps(CUBE),
    "plate": branching_plate,
    "sound": lambda: quasi_brittle(CUBE),
    "sound, free": lambda: quasi_brittle(CUBE, poisson_ratio=0.2),
    "scattered": lambda: scattered(CUBE),
    "scattered pmb": lambda: block(CUBE, 1e-3, model="pmb", fracture_energy="1e-4 * weibull(8, 6, 1)"),
    "cooled pmb": lambda: cooled(pmb(CUBE)),
    "cooled elastic": lambda: cooled(block(CUBE, 0.01)),
    "cooled sound": lambda: cooled(quasi_brittle(CUBE)),
    "thin": lambda: quasi_brittle(THIN),
    "million": lambda: quasi_brittle((100,) * 3),
    "ten million": lambda: quasi_brittle((216,) * 3),
}


def l_panel() -> pdmpi.Case:
    """Winkler's concrete panel under the cohesive model, on 1,950 nodes, through 60 static steps."""
    material = {"density": 2400, "youngs_modulus": 25.85e9, "fracture_energy": 89, "plane": "stress"}
    return pdmpi.Case(
        domain={
            "lower": [0, -0.03],
            "upper": [0.5, 0.5],
            "spacing": 0.01,
            "horizon": 0.03,
            "body": "x < 0.25 or y > 0.25",
        },
        material=material | {"compression": "linear", "irreversible": True},
        zone={"region": "y < 0.03 or x > 0.42", "can_fail": False},
        constraint=[
            {"region": "y < 0", "displacement": [0, 0]},
            {"region": "abs(x - 0.47) < 0.011 and y < 0.27", "displacement": {"y": "1e-3 * t"}},
        ],
        time={"scheme": "static", "end": 0.6, "step": 0.01},
        output={"snapshots": 4, "fields": ["displacement", "damage"]},
    )
