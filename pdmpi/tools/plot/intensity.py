"""The picture of J, K_I and K_II against time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pdmpi.output.results import Results

from .curves import NothingToDraw
from .figure import finish, new_figure


def intensity(results: Results, **options: Any) -> Figure:
    """`options` are those of `Results.stress_intensity`."""
    if not (tips := [tip for tip in results.stress_intensity(**options) if np.isfinite(tip.J).any()]):
        raise NothingToDraw("No crack tip has room for a ring round it. Refine the grid, or give --origin.")
    figure = new_figure(6.4, 5.6)
    above, below = figure.subplots(2, sharex=True)
    for at in tips:
        origin = ", ".join(f"{x:.4g}" for x in at.tip.origin)
        (line,) = above.plot(at.time, at.K_I, ".-", label=f"$K_I$ from ({origin})")
        above.plot(at.time, at.K_II, ".--", color=line.get_color(), label=f"$K_{{II}}$ from ({origin})")
        below.plot(at.time, at.J, ".-")
    if isinstance(toughness := results.tables["material"].get("fracture_energy"), float):
        below.axhline(toughness, color="black", linestyle="--", linewidth=1, label="$G_c$")
    above.set_ylabel("stress intensity")
    below.set(xlabel="time", ylabel="J")
    return finish(figure, results)
