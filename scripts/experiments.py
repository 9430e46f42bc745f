"""Draws the concrete examples beside what was measured, for docs/validation.md."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pdmpi
from pdmpi import examples

ROOT = Path(__file__).parents[1]
# Winkler (2001), and Grégoire, Rojas-Solano and Pijaudier-Cabot (2013): mm, and the least and most kN.
PANEL = [(0.208, 7.22, 7.22), (0.3, 5.27, 5.27), (0.4, 3.53, 3.53), (0.5, 2.48, 2.48), (1.0, 1.04, 1.04)]
BEAM = [(0.0205, 0.933, 1.114), (0.05, 0.637, 0.897), (0.1, 0.381, 0.644)]


def run(name):
    return pdmpi.run(pdmpi.Case.from_text(examples.text(name)), ROOT / "out/gallery" / name, overwrite=True)


def draw(name, results, label, openings, loads, measured):
    figure = Figure((9, 3.4), layout="constrained")
    curve, crack = figure.subplots(1, 2)
    curve.plot(1e3 * openings, 1e-3 * loads, label="pdmpi")
    at, least, most = np.transpose(measured)
    curve.errorbar(at, (least + most) / 2, (most - least) / 2, fmt="ko", capsize=4, label="measured")
    curve.set(xlabel=f"{label}, mm", ylabel="load, kN", xlim=0, ylim=0)
    curve.legend()
    print(f"{name} peaks at {loads.max():.0f} N and {1e6 * openings[loads.argmax()]:.0f} µm")
    last = results[-1]
    damage = np.where(last["material"], last["damage"], np.nan) if "material" in last else last["damage"]
    figure.colorbar(crack.pcolormesh(*(1e3 * x for x in last.coordinates[:2]), damage), label="damage")
    crack.set(xlabel="x, mm", ylabel="y, mm", aspect="equal")
    figure.savefig(ROOT / f"docs/images/{name}.png", dpi=90)


rows = (panel := run("l-panel")).history
draw("l-panel", panel, "travel", rows["travel_push_y"], rows["reaction_push_y"], PANEL)
for name, measured in (("half-notched-beam", BEAM), ("fifth-notched-beam", [(0.029, 4.5, 4.5)])):
    rows = (beam := run(name)).history
    draw(name, beam, "mouth opening", rows["gauge_cmod"], -rows["reaction_punch_y"], measured)
