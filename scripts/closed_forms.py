"""The picture of docs/validation.md, and its figures for K and absorbing sides.

E = ρ = 1 and ε = 3h throughout. It takes about two minutes.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pdmpi

STATIC = {"scheme": "static", "end": 1, "step": 1}
SMALL = 1e-7
SPEEDS = {"P": 1.2**0.5, "S": 0.4**0.5}  # in plane strain


def plate(counts: tuple[int, int], sides: Any = None, material: Any = None, **tables: Any) -> pdmpi.Case:
    constants = {"density": 1, "youngs_modulus": 1, "fracture_energy": 1, "plane": "strain"}
    return pdmpi.Case(
        domain={"lower": [0, 0], "upper": counts, "spacing": 1, "horizon": 3} | (sides or {}),
        material=constants | {"surface_correction": True} | (material or {}),
        **{"time": STATIC, "output": {"snapshots": 1}} | tables,
    )


def last(case: pdmpi.Case, name: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        return pdmpi.run(case, folder)[-1][name]


def tip(case: pdmpi.Case) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return pdmpi.run(case, folder).stress_intensity()[0]


def compare(axes: Axes, x: np.ndarray, found: np.ndarray, exact: np.ndarray, **labels: str) -> None:
    every = max(len(x) // 20, 1)
    axes.plot(x, exact, color="black", linewidth=1, label="closed form")
    axes.plot(x[::every], found[::every], "o", markersize=4, label="pdmpi")
    axes.set(**labels)
    print(f"{labels['title']}: off by at most {abs(found - exact).max() / abs(exact).max():.2%} of the peak")


def beam(axes: Axes) -> None:
    pins = [{"point": [10, 0], "displacement": [0, 0]}, {"point": [210, 0], "displacement": {"y": 0}}]
    weight = {"region": "10 < x < 210", "body_force": [0, -SMALL / 20]}
    sag = last(plate((220, 20), None, {"plane": "stress"}, constraint=pins, load=weight), "displacement")
    x = np.arange(200) + 0.5
    exact = x * (200**3 - 400 * x**2 + x**3) / (2 * 20**3) + x * (200 - x) / (2 * 5 / 6 * 3 / 8 * 20)
    found = sag[:, 10:210, 1].mean(axis=0) / SMALL
    compare(axes, x, found, -exact, title="Beam on a pin and a roller", xlabel="x / h", ylabel="deflection")


def graded_bar(axes: Axes) -> None:
    pull, x = {"side": "xmax", "traction": [SMALL, 0]}, np.arange(100) + 0.5
    case = plate((100, 4), {"symmetry": "xmin,ymin,ymax"}, {"youngs_modulus": "1 + 0.04 * x"}, load=pull)
    found, exact = last(case, "displacement")[0, :, 0] / SMALL, np.log1p(0.04 * x) / 0.048
    compare(axes, x, found, exact, title="Graded bar", xlabel="x / h", ylabel="displacement")


def cooling_slab(axes: Axes) -> None:
    constants = {"thermal_expansion": 0, "conductivity": 40, "heat_capacity": 1}
    faces = [{"side": side, "temperature": 0} for side in ("xmin", "xmax")]
    found = last(plate((40, 8), None, constants, temperature={"initial": 1}, heat=faces), "temperature")[0]
    x, n = np.arange(40) + 0.5, np.arange(1, 99, 2)[:, None] * np.pi
    exact = (4 / n * np.sin(n * x / 40) * np.exp(-(n**2) / 40)).sum(axis=0)
    compare(axes, x, found, exact, title="Cooling slab", xlabel="x / h", ylabel="temperature")


def two_metals(axes: Axes) -> None:
    zone = {"region": "y > 16", "thermal_expansion": SMALL, "youngs_modulus": 2}
    material, heating = {"plane": "stress", "thermal_expansion": 0}, {"prescribed": "t"}
    case = plate((200, 32), {"symmetry": "xmin"}, material, zone=zone, temperature=heating)
    sag, x = last(case, "displacement")[16, :160, 1] / SMALL, np.arange(160) + 0.5
    exact = -24 / (32 * 16.5) * x**2 / 2
    compare(axes, x, sag - sag[0], exact, title="Strip of two metals", xlabel="x / h", ylabel="deflection")


def centre_cracks(axes: Axes) -> None:
    pull, lengths = {"side": "ymax", "traction": [0, SMALL]}, np.array([24, 36, 48, 60, 72])
    cases = (
        plate((120, 260), {"symmetry": "xmin,ymin"}, crack={"points": [[0, 0], [a, 0]]}, load=pull)
        for a in lengths
    )
    found, share = np.array([tip(case).K_I[-1] for case in cases]) / SMALL, lengths / 120
    exact = np.sqrt(np.pi * lengths / np.cos(np.pi * share / 2)) * (1 - 0.025 * share**2 + 0.06 * share**4)
    compare(axes, share, found, exact, title="Centre crack", xlabel="a / W", ylabel="$K_I$")


def pressed_crack(axes: Axes) -> None:
    keys = {"crack": {"points": [[0, 0], [270, 0]]}, "load": {"region": "y < 1 and x > 1", "pressure": SMALL}}
    at = tip(plate((400, 130), {"symmetry": "ymin"}, **keys, time={"end": 200}, output={"snapshots": 10}))
    exact = 2 * np.sqrt(0.5 * SPEEDS["P"] * at.time[1:] / np.pi) / 0.75
    compare(
        axes,
        at.time[1:],
        at.K_I[1:] / SMALL,
        exact,
        title="Suddenly pressed crack",
        xlabel="t",
        ylabel="$K_I$",
    )


def other_cracks() -> None:
    """Tada's edge crack at a / W = 0.4, and Kitagawa and Yuuki's slanted one at 0.3."""
    pull = [{"side": "ymax", "traction": [0, SMALL]}, {"side": "ymin", "traction": [0, -SMALL]}]
    edge = tip(plate((160, 400), crack={"points": [[0, 200], [64, 200]]}, load=pull))
    shape = np.polyval([30.382, -21.710, 10.550, -0.231, 1.122], 0.4)
    print(f"Edge crack: {edge.K_I[-1] / (SMALL * np.sqrt(np.pi * 64) * shape):.3f}")
    ends = np.array([150, 300.5]) + 45 / np.sqrt(2) * np.array([[-1], [1]])
    slanted = tip(plate((300, 600), crack={"points": ends}, load=pull))
    found = np.array([slanted.K_I[-1], slanted.K_II[-1]]) / (SMALL * np.sqrt(np.pi * 45))
    print("Crack at 45°:", (found / [0.5406, 0.5162]).round(3))


def returned(wave: str, length: int, slanted: bool, model: str) -> float:
    """The share of a packet's energy that an absorbing side returns, for a wavelength in spacings."""
    rows = round(length * 2**0.5) if slanted else 4
    way = np.array([1, slanted]) / np.hypot(1, slanted)
    number, motion = (
        2 * np.pi / (rows * way[0] if slanted else length),
        way if wave == "P" else way[::-1] * [-1, 1],
    )

    def packet(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
        envelope = np.exp(-(((x - 5 * length - SPEEDS[wave] * way[0] * t) / (1.5 * length)) ** 2))
        return np.outer(SMALL * motion, envelope * np.sin(number * (way @ [x, y] - SPEEDS[wave] * t)))

    start = {
        "displacement": lambda x, y: packet(x, y, 0),
        "velocity": lambda x, y: (packet(x, y, 0.01) - packet(x, y, -0.01)) * 50,
    }
    sides, time = {"periodic": "y", "absorbing": "xmax"}, {"end": 10 * length / (SPEEDS[wave] * way[0])}
    material = {"model": model, "surface_correction": False}
    with tempfile.TemporaryDirectory() as folder:
        history = pdmpi.run(
            plate((10 * length, rows), sides, material, initial=start, time=time), folder
        ).history
    energy = history["kinetic"] + history["potential"]
    return energy[-1] / energy[0]


if __name__ == "__main__":
    figure = Figure((11, 6), layout="constrained")
    problems = beam, graded_bar, centre_cracks, pressed_crack, cooling_slab, two_metals
    for problem, axes in zip(problems, figure.subplots(2, 3).flat, strict=True):
        problem(axes)
    figure.axes[0].legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs/images/closed-forms.png", dpi=90)
    other_cracks()
    for model in ("cohesive", "pmb"):
        for length, slanted in ((30, False), (60, False), (60, True)):
            shares = ", ".join(f"{wave} {returned(wave, length, slanted, model):.2%}" for wave in SPEEDS)
            print(f"Absorbing, {model}, waves of {length} spacings{', at 45°' * slanted}: {shares}")
