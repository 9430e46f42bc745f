"""The picture of a convergence study."""

import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from pdmpi.output.storage import tables
from pdmpi.output.storage.tables import Columns

from .figure import new_figure, save

_CURVES = {"": ("sum", "o-"), "_u": ("displacement", "s--"), "_v": ("velocity", "^--")}
_SIZES = {"horizon": "horizon ε", "spacing": "spacing h", "step": "time step Δt"}


def plot_convergence(folder: str | os.PathLike[str]) -> Path:
    """The errors of convergence.csv against whatever was refined, with their last orders."""
    needed = [*_SIZES, *(name + suffix for name in ("error", "order") for suffix in _CURVES)]
    table, figure = tables.read_csv(Path(folder, tables.CONVERGENCE), needed), new_figure()
    axes = figure.subplots()
    for suffix, (label, style) in _CURVES.items():
        draw_errors(axes, table, suffix, label, style)
    if not axes.lines:
        axes.text(0.5, 0.5, "Every error is zero", ha="center", transform=axes.transAxes)
    return save(figure, Path(folder), "convergence.png")


def draw_errors(axes: Axes, table: Columns, suffix: str, label: str, style: str = "o-") -> None:
    """One column of errors, unless they are all zero."""
    refined = next((name for name in _SIZES if np.ptp(table[name])), "spacing")
    sizes, errors, order = table[refined], table["error" + suffix], table["order" + suffix][-1]
    if np.any(errors > 0):
        label += f", order {order:.2f}" if np.isfinite(order) else ""
        axes.loglog(sizes[errors > 0], errors[errors > 0], style, label=label)
        axes.set_xticks(sizes, [f"{size:.3g}" for size in sizes])
        axes.set_xticks([], minor=True)
        axes.set(xlabel=_SIZES[refined], ylabel="largest L² error")
        axes.grid(True, which="both", alpha=0.25)
        axes.legend()
