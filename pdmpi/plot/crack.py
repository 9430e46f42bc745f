"""The picture of crack growth: length and speed against time."""

from typing import Any

from matplotlib.figure import Figure

from ..case import Case, make_law
from ..errors import CaseError
from ..model.properties import wave_speeds
from ..results import Results
from .curves import NothingToDraw
from .figure import finish, new_figure


def crack(results: Results, **options: Any) -> Figure:
    """`options` are those of `Results.crack_tips`."""
    if len(results) < 2 or "damage" not in results[0]:
        raise NothingToDraw(
            "Cracks are followed through snapshots of damage, which the run lacks. See [output]."
        )
    if not (tips := results.crack_tips(**options)):
        raise NothingToDraw(
            "The run has no pre-crack with a tip inside it. Say where to start, with --origin."
        )
    if not (tips := [tip for tip in tips if tip.length.any()]):
        raise NothingToDraw("No crack grew. Look at the damage, and try --origin or a lower --threshold.")
    figure = new_figure(6.4, 5.6)
    length, speed = figure.subplots(2, sharex=True)
    for tip in tips:
        origin = ", ".join(f"{x:.4g}" for x in tip.origin)
        length.plot(tip.time, tip.length, ".-", label=f"from ({origin})")
        speed.plot(tip.time, tip.speed, ".-")
    if results.tables.get("time", {}).get("scheme") != "static" and (limit := rayleigh_speed(results)):
        speed.axhline(limit, color="black", linestyle="--", linewidth=1, label="Rayleigh speed")
    length.set_ylabel("crack growth")
    speed.set(xlabel="time", ylabel="tip speed")
    return finish(figure, results)


def rayleigh_speed(results: Results) -> float | None:
    """Of [material], whatever else in the case came from Python. None if the material itself did."""
    tables = {name: dict(results.tables.get(name, {})) for name in ("domain", "material", "time")}
    tables["domain"].pop("body", None)
    try:
        case = Case(**tables)  # type: ignore[arg-type]
        return wave_speeds(make_law(case).moduli, case.material.density).rayleigh
    except CaseError:
        return None
