"""The figures of docs/validation.md: python scripts/validation.py. Takes a few minutes.

Each function gives a measured value over that of linear elasticity. The tests call them with smaller sizes.
"""

from contextlib import suppress
from typing import Any

import numpy as np

import pdmpi

STRESS = 1e-6


def sheet(
    lower: list[float], upper: list[float], horizon: float, ratio: int, **tables: Any
) -> pdmpi.Simulation:
    """With E = ρ = 1, in plane stress unless it is 3D. `material` adds to that. By default it is static."""
    material = {"density": 1, "youngs_modulus": 1, "fracture_energy": 1e-4} | tables.pop("material", {})
    domain = {"lower": lower, "upper": upper, "spacing": horizon / ratio, "horizon": horizon}
    case = pdmpi.Case(
        domain=domain | {"body": tables.pop("body", None)},
        material=material | ({"plane": "stress"} if len(lower) == 2 else {}),
        **{"time": {"end": 1, "step": 1, "scheme": "static"}} | tables,
    )
    return pdmpi.Simulation(case)


def pulled(stress: object) -> list[dict[str, Any]]:
    return [{"side": "ymax", "traction": [0, f"{stress}"]}, {"side": "ymin", "traction": [0, f"-{stress}"]}]


def kirsch(horizon: float) -> tuple[float, float]:
    """The hoop stress at the side of a hole of radius 1, over Kirsch's at the same nodes.

    The edges of the 6 × 6 plate carry the tractions of Kirsch's infinite one. The first figure is the peak of
    a + b cos 2θ, fitted to the nodes on the rim; the second is the relative rms error of the hoop stress
    within one radius of the rim.
    """

    def traction(normal: complex) -> Any:
        def at(x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
            z = x + 1j * y  # Muskhelishvili's potentials give the stresses
            mean = (1 + 2 / z**2).real / 2
            shear = (-2 * np.conj(z) / z**3 + 1 + 1 / z**2 + 3 / z**4) / 2  # (σyy − σxx)/2 + i σxy
            force = STRESS * (mean * normal - np.conj(shear * normal))
            return [force.real, force.imag]

        return at

    sides = {"xmax": 1, "xmin": -1, "ymax": 1j, "ymin": -1j}
    loads = [{"side": side, "traction": traction(normal)} for side, normal in sides.items()]
    plate = sheet(
        [-3, -3], [3, 3], horizon, 3, body="x^2 + y^2 > 1", load=loads, material={"surface_correction": True}
    )
    stress = plate.field("stress")
    plate.close()
    count = len(stress)
    x, y = np.meshgrid(*[(np.arange(count) + 0.5) * 6 / count - 3] * 2)
    r, angle = np.hypot(x, y), np.arctan2(y, x)
    around = np.array([-np.sin(angle), np.cos(angle), 0 * angle])
    hoop = np.einsum("aij,ijab,bij->ij", around, stress, around) / STRESS
    exact = (1 + r**-2 + (1 + 3 * r**-4) * np.cos(2 * angle)) / 2
    rim, near = ((r > 1) & (r < outer) for outer in (1 + 6 / count, 2))
    peak, true_peak = (np.polyfit(np.cos(2 * angle[rim]), stress[rim], 1).sum() for stress in (hoop, exact))
    return peak / true_peak, np.linalg.norm((hoop - exact)[near]) / np.linalg.norm(exact[near])


def griffith(horizon: float, ratio: int = 4) -> float:
    """The stress at which a centre crack of half-length 1, in a 5 × 10 plate, has grown by a horizon.

    Griffith's stress is √(E G_c / (π a)), over Feddersen's √sec(π a / W) for the finite width.
    """
    expected = (1e-4 / np.pi * np.cos(np.pi / 5)) ** 0.5
    rising = pulled(f"{expected} * (0.8 + 0.01 * t)")
    time, solver = {"end": 60, "step": 1, "scheme": "static"}, {"max_halvings": 0, "max_iterations": 60}
    crack = [{"points": [[-1, 0], [1, 0]]}]
    plate = sheet([-2.5, -5], [2.5, 5], horizon, ratio, crack=crack, load=rising, time=time, solver=solver)
    # Under a fixed load a crack that has started never stops, so look at where the solver has got to.
    while plate.forces.bonds.totals(plate.scheme.balance.trial.displacement)[2] < 2 * horizon:
        last_sound = plate.time
        with suppress(pdmpi.RunError):
            plate.step()
    plate.close()
    return 0.8 + 0.01 * (last_sound + 0.5)


def bar(dimension: int, corrected: bool) -> float:
    """The stiffness between two sections of a bar that is 10 horizons wide, over EA/L."""
    upper = [1, 3, 1][:dimension]
    grips = [
        {"name": "foot", "region": "y < 0.1", "displacement": {"y": 0}},
        {"name": "head", "region": "y > 2.9", "displacement": {"y": "1e-6 * t"}},
    ]
    rod = sheet([0] * dimension, upper, 0.1, 3, constraint=grips, material={"surface_correction": corrected})
    rod.step()
    along = np.moveaxis(rod.field("displacement")[..., 1], -2, 0)
    strain, force = (along[60] - along[30]).mean(), rod.measure()["reaction_head_y"]
    rod.close()
    return force / strain


def interface(modulus: float, density: float, horizon: float = 0.03) -> tuple[float, float]:
    """The reflected and transmitted displacement of a P pulse, over (Z₁ − Z₂)/(Z₁ + Z₂) and 2Z₁/(Z₁ + Z₂)."""
    speed, impedance, width = (9 / 8) ** 0.5, (modulus * density) ** 0.5, 20 * horizon
    pulse, slope = "1e-6 * exp(-(4 * (x + 1.5))^2)", f"{32 * speed} * (x + 1.5)"
    strip = sheet(
        [-3, 0],
        [6, width],
        horizon,
        3,
        zone=[{"region": "x > 0", "youngs_modulus": modulus, "density": density}],
        constraint=[{"displacement": {"y": 0}}],
        initial={"displacement": [pulse, 0], "velocity": [f"{slope} * {pulse}", 0]},
        time={"end": 2.6 / speed},
    )
    while not strip.finished:
        strip.step()
    before, beyond = np.split(strip.field("displacement")[..., 0].mean(axis=0) / 1e-6, [round(9 / horizon)])
    reflected, transmitted = (part[abs(part).argmax()] for part in (before, beyond))
    return reflected * (1 + impedance) / (1 - impedance), transmitted * (1 + impedance) / 2


if __name__ == "__main__":
    for horizon in (0.2, 0.1, 0.05, 0.025):
        print("Kirsch, ε = {}: {:.3f}; rms error {:.2%}".format(horizon, *kirsch(horizon)), flush=True)
    for dimension in (2, 3):
        print(
            f"Bar, {dimension}D: {bar(dimension, True):.4f}; uncorrected {bar(dimension, False):.4f}",
            flush=True,
        )
    for modulus, density in ((4, 1), (0.25, 0.5), (3, 3)):
        print(
            "Interface, E = {}, ρ = {}: {:.4f} and {:.4f}".format(
                modulus, density, *interface(modulus, density)
            )
        )
    for horizon in (0.25, 0.125, 0.0625):
        print(f"Griffith, ε = {horizon}: {griffith(horizon):.3f}", flush=True)
