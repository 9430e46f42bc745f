"""Pictures of a scaling study."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from pdmpi.tools.cluster.projection import basis
from pdmpi.tools.cluster.scaling import PHASES, PROJECTION, SCALING, Row, read_rows

from .figure import new_figure, save


def plot_scaling(folder: Path) -> list[Path]:
    """Speed-up, efficiency and time by phase. A projection is kept apart, so that none mistakes it."""
    rows = read_rows(folder / SCALING)
    figures = {
        "speedup.png": _curve(rows, "speedup"),
        "efficiency.png": _curve(rows, "efficiency"),
        "phases.png": _phases(rows),
    }
    if (folder / PROJECTION).exists():
        figures["projection.png"] = _projection(rows, read_rows(folder / PROJECTION))
    return [save(figure, folder, name) for name, figure in figures.items()]


def _curve(rows: list[Row], quantity: str) -> Figure:
    axes = (figure := new_figure()).subplots()
    _draw(axes, rows, [], quantity)
    axes.set_title(_title(rows))
    return figure


def _projection(rows: list[Row], projected: list[Row]) -> Figure:
    figure, measured = new_figure(10, 4.4), basis(rows) or rows[-1]
    for axes, quantity in zip(figure.subplots(1, 2), ("speedup", "efficiency"), strict=True):
        _draw(axes, rows, projected, quantity)
    where = "within one machine" if measured["machines"] == 1 else f"on {measured['machines']:.0f} machines"
    network = f"latency {1e6 * measured['latency']:.2g} µs and {measured['bandwidth'] / 1e9:.2g} GB/s"
    figure.suptitle(
        f"{_title(rows)}: a projection, not a measurement\n"
        f"from the kernel rate of {measured['ranks']:.0f} ranks, with {network} measured {where}"
    )
    return figure


def _draw(axes: Axes, rows: list[Row], projected: list[Row], quantity: str) -> None:
    ranks, values, seconds = (_column(rows, name) for name in ("ranks", quantity, "seconds"))
    every = np.unique([row["ranks"] for row in rows + projected])
    ideal = every / ranks[0] if quantity == "speedup" else np.ones(len(every))
    axes.plot(every, ideal, color="0.6", linewidth=1, label="ideal")
    spread = [abs(values * seconds / _column(rows, name) - values) for name in ("slowest", "fastest")]
    crowded = _column(rows, "oversubscribed") > 0
    for chosen, style, label in (
        (~crowded, "C0o-", "measured"),
        (crowded, "C3x", "oversubscribed"),
    ):
        if chosen.any():
            bars = np.array(spread)[:, chosen]
            axes.errorbar(ranks[chosen], values[chosen], bars, fmt=style, capsize=3, label=label)
    if projected:
        axes.plot(*(_column(projected, name) for name in ("ranks", quantity)), "C1--", label="projection")
    axes.set_xscale("log", base=2)
    ticks = every[:: -(-len(every) // 8)]
    axes.set_xticks(ticks, [f"{count:,.0f}" for count in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    if quantity == "speedup":
        axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.set_ylabel(f"bonds a second, relative to {ranks[0]:,.0f} rank{'s' if ranks[0] > 1 else ''}")
    else:
        axes.set_ylim(0, max(1.1, axes.get_ylim()[1]))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylabel("parallel efficiency")
    axes.set_xlabel("ranks")
    axes.grid(alpha=0.3)
    axes.legend()


def _phases(rows: list[Row]) -> Figure:
    axes, bottom = (figure := new_figure()).subplots(), np.zeros(len(rows))
    labels = [f"{row['ranks']:,.0f}{' *' if row['oversubscribed'] else ''}" for row in rows]
    names = {"halo": "halo and waiting", "other": "other, with any solver"}
    for phase in PHASES:
        heights = 1e3 * _column(rows, phase)
        axes.bar(labels, heights, 0.6, bottom, label=names.get(phase, phase))
        bottom += heights
    note = " (* oversubscribed)" if _column(rows, "oversubscribed").any() else ""
    axes.set(xlabel=f"ranks{note}", ylabel="milliseconds a step, mean over ranks", title=_title(rows))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _title(rows: list[Row]) -> str:
    first = rows[0]
    if first["kind"] == "strong":
        return f"Strong scaling, {first['nodes']:,.0f} nodes"
    return f"Weak scaling, {first['nodes'] / first['ranks']:,.0f} nodes a rank"


def _column(rows: list[Row], name: str) -> np.ndarray:
    return np.array([row.get(name, 0) for row in rows])  # an older study has fewer phases
