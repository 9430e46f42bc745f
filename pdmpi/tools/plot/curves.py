"""Pictures of history.csv: the energy balance, loads and probes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdmpi.core.errors import CaseError
from pdmpi.output.results import Results

from .figure import finish, new_figure


class NothingToDraw(CaseError):
    """The run lacks what a picture needs. Only an error if that picture was asked for."""


def energy(results: Results) -> Figure:
    """Above, where the energy is. Below, how much of it the books do not account for."""
    history = _history(results)
    time, kinetic, potential, work = (history[name] for name in ("time", "kinetic", "potential", "work"))
    dissipated = history.get("dissipated", 0 * time)
    total, start = kinetic + potential + dissipated, kinetic[0] + potential[0]
    figure = new_figure(6.4, 5.2)
    parts, balance = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    curves = {"kinetic": kinetic, "elastic": potential - history["fracture"], "fracture": history["fracture"]}
    for number, (name, values) in enumerate((curves | {"dissipated": dissipated}).items()):
        if values.any():
            parts.plot(time, values, f"C{number}", label=name)
    parts.plot(time, total, color="0.7", linewidth=3, label="their sum", zorder=1)
    parts.plot(time, start + work, "k--", linewidth=1, label="initial + work" if start else "work")
    largest = max(abs(total).max(), abs(start + work).max()) or 1
    balance.plot(time, 100 * (total - start - work) / largest, "k")
    parts.set_ylabel(_per_thickness("energy", results))
    balance.set(xlabel="time", ylabel="imbalance,\n% of the peak")
    return finish(figure, results)


def load(results: Results) -> Figure:
    """The force of each named constraint, against how far it has moved and against time."""
    history = _history(results)
    held = [name.removeprefix("travel_") for name in history if name.startswith("travel_")]
    if not held:
        raise NothingToDraw(
            "The run has no reactions. Give a [[constraint]] a name, or add a [[tool]], and run again."
        )
    forces = {name: history[f"reaction_{name}"] for name in held}
    moving = [name for name in held if np.ptp(history[f"travel_{name}"])]
    curves = [(history[f"travel_{name}"], forces[name], _spelled(name)) for name in moving]
    for gauge in (name for name in history if name.startswith("gauge_")):
        for name in moving or [max(held, key=lambda name: np.ptp(forces[name]))]:
            curves.append(
                (history[gauge], abs(forces[name]), f"{_spelled(name)}, against {gauge.replace('_', ' ', 1)}")
            )
    if not moving:  # Loads drive the body, and its supports carry them.
        for probe in _probe_names(results):
            axis = max({name[-1] for name in held}, key=lambda axis: np.ptp(_carried(forces, axis)))
            label = f"load on the supports, at probe {probe}, {axis}"
            curves.append((history[f"probe_{probe}_u{axis}"], -_carried(forces, axis), label))
    figure = new_figure(9.6 if curves else 6.4)
    panels: list[Axes] = list(figure.subplots(1, 1 + bool(curves), squeeze=False)[0])
    for displacement, force, label in curves:
        panels[0].plot(displacement, force, label=label)
    for name, force in forces.items():
        panels[-1].plot(history["time"], force, label=_spelled(name))
    panels[0].set(xlabel="displacement", ylabel=_per_thickness("load", results))
    panels[-1].set(xlabel="time", ylabel=_per_thickness("reaction", results))
    return finish(figure, results)


def probes(results: Results) -> Figure:
    history = _history(results)
    if not (names := _probe_names(results)):
        raise NothingToDraw("The run has no probes. Add a [[probe]] to the case, and run again.")
    figure = new_figure(6.4, 5.6)
    panels = figure.subplots(2, sharex=True)
    for axes, letter, label in zip(panels, "uv", ("displacement", "velocity"), strict=True):
        for number, name in enumerate(names):
            for axis, dashes in zip("xyz", ("-", "--", ":"), strict=True):
                if (values := history.get(f"probe_{name}_{letter}{axis}")) is not None:
                    axes.plot(
                        history["time"], values, f"C{number % 10}{dashes}", label=f"probe {name}, {axis}"
                    )
        axes.set_ylabel(label)
    panels[-1].set_xlabel("time")
    return finish(figure, results)


def _history(results: Results) -> dict[str, np.ndarray]:
    if not len(results.history.get("time", ())):
        raise NothingToDraw(f"{results.folder} has no rows in history.csv. Wait for the run to write some.")
    return results.history


def _probe_names(results: Results) -> list[str]:
    columns = (name for name in results.history if name.startswith("probe_") and name.endswith("_ux"))
    return [name.removeprefix("probe_").removesuffix("_ux") for name in columns]


def _carried(forces: dict[str, np.ndarray], axis: str) -> np.ndarray:
    return np.sum([force for name, force in forces.items() if name.endswith(axis)], axis=0)


def _spelled(name: str) -> str:
    """From grip_x. A legend leaves out a label that starts with an underscore."""
    return f"{name[:-2].lstrip('_')}, {name[-1]}"


def _per_thickness(label: str, results: Results) -> str:
    whole = "momentum_z" in results.history or "thickness" in results.tables.get("domain", {})
    return label if whole else f"{label} per thickness"


def fragments(results: Results) -> Figure:
    """How many fragments have at least a given mass, at the last snapshot."""
    try:
        table = results.fragments()
    except CaseError as error:
        raise NothingToDraw(str(error)) from None
    figure = new_figure(6.4)
    axes = figure.add_subplot(xscale="log", yscale="log", ylabel="fragments with at least that mass")
    axes.plot(np.sort(table["mass"])[::-1], table["fragment"], ".-", label=f"t = {table['time'][0]:.4g}")
    axes.set_xlabel(_per_thickness("mass", results))
    return finish(figure, results)
