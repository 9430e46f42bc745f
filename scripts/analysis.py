"""Every figure of docs/analysis.md: [mpirun -n N] python scripts/analysis.py [DIR]. Takes a few minutes.

Each study leaves its runs, a CSV and a plot in a folder of DIR, by default out/analysis. The tests call the
same functions with smaller sizes.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import pdmpi
from pdmpi.core.parallel import on_root, world
from pdmpi.output.storage import tables
from pdmpi.studies import Convergence, ErrorBound, converge, error_bound, holder_norm
from pdmpi.tools.plot.bound import plot_bound
from pdmpi.tools.plot.convergence import plot_convergence
from pdmpi.tools.plot.figure import new_figure, save
from pdmpi.tools.studies.bound import direct_bound

SCHEMES = {
    "symplectic-euler": {"scheme": "symplectic-euler"},
    "theta-0": {"scheme": "theta", "theta": 0},
    "theta-1": {"scheme": "theta", "theta": 1},
    "theta-0.5": {"scheme": "theta", "theta": 0.5},
    "verlet": {"scheme": "verlet"},
}


def unit_body(horizon: float, ratio: int, size: tuple[float, ...] = (1, 1), **changes: Any) -> pdmpi.Case:
    """In the paper's units: ρ = μ = 1. `changes` name keys with `__` for the dot."""
    material = {"density": 1, "youngs_modulus": 2.5, "fracture_energy": 1e-3}
    case = pdmpi.Case(
        domain={"lower": [0] * len(size), "upper": size, "spacing": horizon / ratio, "horizon": horizon},
        material=material | ({"plane": "strain"} if len(size) == 2 else {}),
        time={"end": 0.1},
        output={"snapshots": 4},
        checkpoint={"every_seconds": 0},
    )
    return case.replace({key.replace("__", "."): value for key, value in changes.items()})


def study(case: pdmpi.Case, folder: Path, refine: str, levels: int) -> Convergence:
    found = converge(case, folder, refine, levels, overwrite=True)
    on_root(world(), lambda: plot_convergence(folder))
    return found


def rough_data(folder: Path, gamma: float, levels: int, horizon: float, dimension: int = 2) -> Convergence:
    """From ε/h = 2, with Weierstrass data; for γ = 1, with a kink."""
    shape = "abs({} - 0.43)" if gamma == 1 else f"weierstrass({{}}, {gamma})"
    data = [f"1e-3 * {shape.format(axis)}" for axis in "xyz"[:dimension]]
    case = unit_body(horizon, 2, (1,) * dimension, domain__boundary="taper", initial__displacement=data)
    return study(case, folder, "space", levels)


def time_order(folder: Path, scheme: str, levels: int) -> Convergence:
    """A swelling that takes bonds past their peak force."""
    swelling = ["0.05 * sin(pi * x)", "0.03 * cos(pi * y) * x"]
    keys = SCHEMES[scheme] | {"end": 0.1, "step": 0.1 / 16}
    case = unit_body(0.125, 3, initial__displacement=swelling, time=keys, solver__tolerance=1e-12)
    return study(case, folder, "time", levels)


def manufactured(folder: Path, levels: int) -> tuple[Convergence, ErrorBound]:
    """Measured errors, and the bound on the finest level's."""
    wave = "0.01 * sin(pi * x)^2 * sin(pi * y)^2 * {}(3 * t + 1)"
    exact = {"displacement": [wave.format("cos"), wave.format("sin")], "manufactured": True}
    time = {"end": 0.01, "step": 0.0025, "scheme": "symplectic-euler"}
    found = study(
        unit_body(0.125, 2, domain__boundary="taper", exact=exact, time=time), folder, "space", levels
    )
    return found, bounded(found.runs[-1], folder / "bound")


def forced_fracture(folder: Path) -> ErrorBound:
    """A body force tears a square in two."""
    tear = [{"body_force": ["0.8 * tanh(10 * (x - 0.5)) * min(2 * t, 1)", 0]}]
    fields = ["displacement", "velocity", "stability"]
    case = unit_body(0.05, 4, load=tear, time__end=1, output__snapshots=10, output__fields=fields)
    return bounded(pdmpi.run(case, folder / "run", overwrite=True), folder)


def bounded(run: pdmpi.Results, folder: Path) -> ErrorBound:
    bound = error_bound(run=run)
    on_root(world(), lambda: (bound.save(folder), plot_bound(folder, run)))
    return bound


def lipschitz_constants(folder: Path, horizons: list[float]) -> tables.Columns:
    """The largest ‖F(u) − F(w)‖ / ‖u − w‖ is that of the stiffest mode at rest; power iteration finds it."""
    rows = []
    for horizon in horizons:
        case = unit_body(horizon, 4)
        bonds = pdmpi.Simulation(case, world().Split(world().rank)).forces.bonds
        body = bonds.body
        u, force = body.layout.zeros(2), body.layout.zeros(2)
        force[:] = np.random.default_rng(0).standard_normal(u.shape) * body.solid
        for _ in range(200):
            u[:] = force * (1e-9 / np.linalg.norm(force))
            bonds.passes.run(u, None, force)
        bound = 6 * error_bound(case).estimate.c_bar / horizon**2
        rows.append({"horizon": horizon, "measured": np.linalg.norm(force) / 1e-9, "bound": bound})
    return recorded(rows, folder, "lipschitz", "Lipschitz constant")


def smooth_wave(folder: Path, levels: int) -> Convergence:
    """A P and an S wave of linear elastodynamics, which the edges are made to follow."""
    waves = ["1e-6 * sin(2 * pi * (x - sqrt(3) * t))", "1e-6 * sin(2 * pi * (x - t))"]
    edges = [{"region": "max(abs(x - 0.5), abs(y - 0.5)) > 0.375", "displacement": waves}]
    case = unit_body(0.125, 3, exact={"displacement": waves}, constraint=edges, time__end=0.5)
    return study(case, folder, "horizon", levels)


def running_crack(folder: Path, horizons: list[float], ratio: int) -> tables.Columns:
    """In a stretched strip that holds 1.5 times the energy that the crack needs."""
    rows, toughness, height = [], 1e-3, 0.5
    for horizon in horizons:
        strain = (1.5 * toughness / (1.5 * height)) ** 0.5  # the energy density is (λ + 2μ) strain² / 2
        stretched = [0, f"{strain} * (y - {height / 2 + horizon})"]
        case = unit_body(
            horizon,
            ratio,
            (3, height + 2 * horizon),
            initial__displacement=stretched,
            constraint=[
                {"region": f"abs(y - {height / 2 + horizon}) > {height / 2}", "displacement": stretched}
            ],
            crack=[{"points": [[0, height / 2 + horizon], [0.5, height / 2 + horizon]]}],
            time__end=3.5,
            output__snapshots=7,
        )
        run = pdmpi.run(case, folder / f"horizon-{horizon}", overwrite=True)
        length, softened = run.crack_tips()[0].length[-1], run[-1]["damage"] > 0
        behind = abs(run[-1].coordinates[0] - 0.5 - length / 2) < length / 4
        width = softened[:, behind].sum(axis=0).mean() * case.domain.spacing
        energy = run.history["fracture"][-1] / length / toughness
        rows.append({"horizon": horizon, "energy_per_length_over_Gc": energy, "softened_width": width})
    return recorded(rows, folder, "crack", "")


def recorded(rows: list[dict[str, float]], folder: Path, name: str, label: str) -> tables.Columns:
    """Writes and plots a table whose first column is the horizon."""
    table, figure = tables.columns_of(rows), new_figure()
    axes = figure.subplots()
    for column in list(table)[1:]:
        axes.loglog(table["horizon"], table[column], "o-", label=column.replace("_", " "))
    axes.set(xlabel="horizon ε", ylabel=label or "value")
    axes.legend()

    def write() -> None:
        folder.mkdir(parents=True, exist_ok=True)
        tables.write_csv(folder / f"{name}.csv", table)
        save(figure, folder, f"{name}.png")

    on_root(world(), write)
    return table


def main(folder: Path) -> None:
    def tell(title: str, *findings: object) -> None:
        if world().rank == 0:
            print(f"\n## {title}", *findings, sep="\n", flush=True)

    for gamma in (0.25, 0.5, 0.75, 1):
        found = rough_data(folder / f"space-{gamma}", gamma, 5, 0.125)
        tell(f"Space, γ = {gamma}", found, holder_norm(found.runs[-1][-1]))
    tell("Space in 3D, γ = 0.5", rough_data(folder / "space-3d", 0.5, 4, 0.25, 3))
    for scheme in SCHEMES:
        tell(f"Time, {scheme}", time_order(folder / f"time-{scheme}", scheme, 5))
    tell("A manufactured solution, and its bound", *manufactured(folder / "manufactured", 4))
    closing = direct_bound(0.01, 1, cbar=1.19, horizon=0.1, time=1.5 / 718, spacing=None, step=None)
    tell("The paper's closing example", closing)
    tell("Energy and stability in a forced run", forced_fracture(folder / "forced"))
    tell(
        "Lipschitz constants",
        tables.as_text(lipschitz_constants(folder / "lipschitz", [0.2, 0.1, 0.05, 0.025])),
    )
    tell("A smooth wave as ε falls", smooth_wave(folder / "wave", 5))
    tell("A crack as ε falls", tables.as_text(running_crack(folder / "crack", [0.1, 0.05, 0.025, 0.0125], 5)))


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "out/analysis"))
