"""Pictures of the error bound, the energy inequality and local stability."""

from pathlib import Path

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from pdmpi.output.results import Results, Snapshot
from pdmpi.output.storage import tables
from pdmpi.tools.studies.stability import growth_factors

from .figure import new_figure, save

_MOST_PIXELS = 1000  # along a side of a map


def plot_bound(folder: Path, run: Results | None = None) -> list[Path]:
    """A picture for each table that `pdmpi bound` left, and maps of growth if the run has `stability`."""
    drawers = {tables.BOUND: _bound, tables.ENERGY: _energy, tables.STABILITY: _stability}
    figures = {
        name.replace(".csv", "-bound.png" if name == tables.ENERGY else "-in-time.png"): draw(folder / name)
        for name, draw in drawers.items()
        if (folder / name).exists()
    }
    if run and "stability" in run[-1]:
        figures["growth-factors.png"] = _growth_maps(run[-1], run.summary["time_step"])
    return [save(figure, folder, name) for name, figure in figures.items()]


def _bound(path: Path) -> Figure:
    table, figure = tables.read_csv(path, ["time", "log10_bound", "log10_tolerance"]), new_figure()
    axes = figure.subplots()
    axes.semilogx(table["time"], table["log10_bound"], label="a-priori bound")
    axes.semilogx(table["time"], table["log10_tolerance"], "k:", label="tolerance")
    if table["log10_bound"][-1] > 100:
        axes.set_yscale("symlog", linthresh=10)
    axes.set(xlabel="end time", ylabel="log₁₀ of the error")
    axes.legend()
    return figure


def _energy(path: Path) -> Figure:
    curves = {"bound": ("the paper's bound", "C3--"), "lattice_bound": ("the lattice's bound", "C1--")}
    curves["energy"] = ("kinetic + potential energy", "C0-")
    table, figure = tables.read_csv(path, ["time", *curves]), new_figure()
    axes = figure.subplots()
    for name, (label, style) in curves.items():
        axes.plot(table["time"], table[name], style, label=label)
    if table["energy"].any():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="time", ylabel="energy")
    axes.legend()
    return figure


def _stability(path: Path) -> Figure:
    table = tables.read_csv(path, ["time", "forward_euler", "backward_euler", "unstable_nodes"])
    figure = new_figure()
    above, below = figure.subplots(2, sharex=True)
    for scheme in ("forward", "backward"):
        above.plot(table["time"], table[f"{scheme}_euler"], label=f"{scheme} Euler")
    above.axhline(1, color="k", linestyle=":")
    above.set(ylabel="largest growth a step")
    above.legend()
    below.plot(table["time"], table["unstable_nodes"], "C3")
    below.set(xlabel="time", ylabel="nodes with λ > 0")
    return figure


def _growth_maps(snapshot: Snapshot, step: float) -> Figure:
    """In 3D, on the middle plane across z."""
    every = slice(None, None, -(-max(snapshot.shape[-2:]) // _MOST_PIXELS))
    part = (*(count // 2 for count in snapshot.shape[:-2]), every, every)
    stability = snapshot.read("stability", part)
    if "material" in snapshot:
        stability[snapshot.read("material", part) == 0] = np.nan
    sides = np.array(snapshot.shape[::-1][:2]) * snapshot.spacing
    extent = [at for low, side in zip(snapshot.lower, sides, strict=False) for at in (low, low + side)]
    wide = sides[0] > 1.5 * sides[1]
    figure = new_figure(7, 1.2 + 11 * sides[1] / sides[0]) if wide else new_figure(9, 3.8)
    panels = figure.subplots(*((2, 1) if wide else (1, 2)), sharex=True, sharey=True)
    for axes, scheme, factors in zip(
        panels, ("Forward", "Backward"), growth_factors(stability, step), strict=True
    ):
        reach = np.max(abs(factors - 1), where=np.isfinite(factors), initial=1e-12)
        norm = TwoSlopeNorm(1, 1 - reach, 1 + reach)
        image = axes.imshow(factors, origin="lower", extent=extent, cmap="RdBu_r", norm=norm)
        axes.set(title=f"{scheme} Euler, t = {snapshot.time:.3g}", xlabel="x", ylabel="y")
        figure.colorbar(image, label="growth a step")
    return figure
