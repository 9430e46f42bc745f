"""The picture of crack growth: length and speed against time."""

from typing import Any

from matplotlib.figure import Figure

from pdmpi.case import Case, make_law, nominal
from pdmpi.core.errors import CaseError
from pdmpi.materials.calibration.properties import wave_speeds
from pdmpi.output.results import Results

from .curves import NothingToDraw
from .figure import finish, new_figure


def crack(results: Results, **options: Any) -> Figure:
    """`options` are those of `Results.crack_tips`."""
    if len(results.recording("damage")) < 2:
        raise NothingToDraw(
            "Cracks are followed through snapshots of damage, which the run lacks. See [output]."
        )
    if not (tips := results.crack_tips(**options)):
        raise NothingToDraw(
            "The run has no pre-crack with a tip inside it. Say where to start, with --origin."
        )
    if not (tips := [tip for tip in tips if tip.length.any()]):
        raise NothingToDraw("No crack grew. Look at the damage, and try --origin or a lower --threshold.")
    # A static run's time only scales its loads, so its tips have no speed.
    moving = results.tables.get("time", {}).get("scheme") != "static"
    figure = new_figure(6.4, 5.6) if moving else new_figure()
    panels = figure.subplots(1 + moving, sharex=True, squeeze=False)[:, 0]
    for tip in tips:
        origin = ", ".join(f"{x:.4g}" for x in tip.origin)
        panels[0].plot(tip.time, tip.length, ".-", label=f"from ({origin})")
    panels[0].set_ylabel("crack growth")
    panels[-1].set_xlabel("time")
    if moving:
        for tip in tips:
            panels[1].plot(tip.time, tip.speed, ".-")
        if limit := rayleigh_speed(results):
            panels[1].axhline(limit, color="black", linestyle="--", linewidth=1, label="Rayleigh speed")
        panels[1].set_ylabel("tip speed")
    return finish(figure, results)


def rayleigh_speed(results: Results) -> float | None:
    """Of [material], whatever else in the case came from Python. None if the material itself did."""
    tables = {
        name: dict(results.tables.get(name, {})) for name in ("parameters", "domain", "material", "time")
    }
    tables["domain"].pop("body", None)
    try:
        case = Case(**tables)  # type: ignore[arg-type]
        return wave_speeds(make_law(case).moduli, nominal(case).material.density).rayleigh
    except CaseError:
        return None
