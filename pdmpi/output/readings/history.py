"""The columns of history.csv. Each function marked `@columns` gives some, in the order of this file."""

from collections.abc import Callable

import numpy as np

from pdmpi.core.parallel import total
from pdmpi.output.sampler import Sampler

from .probes import Probes

Row = dict[str, float]
_READINGS: list[Callable[[Sampler], Row]] = []


def columns(reading: Callable[[Sampler], Row]) -> Callable[[Sampler], Row]:
    """Declares a collective function that gives columns by name, the same on every rank."""
    _READINGS.append(reading)
    return reading


def history_row(at: Sampler) -> Row:
    """Collective. The state must be settled."""
    return {name: value for reading in _READINGS for name, value in reading(at).items()}


@columns
def _clock(at: Sampler) -> Row:
    return {"step": at.state.step, "time": at.state.time}


@columns
def ledger(at: Sampler) -> Row:
    body, state = at.body, at.state
    potential, fracture, area = at.forces.bonds.totals(state.displacement)
    contact = at.forces.contact_energy()
    row = {
        "kinetic": body.kinetic_energy(state.velocity),
        "potential": potential + contact,
        "fracture": fracture,
    }
    row |= {"work": state.work, "dissipated": state.dissipated, "cracked_area": area}
    momentum = (
        state.velocity @ body.density if np.ndim(body.density) else state.velocity.sum(axis=1) * body.density
    )
    row |= _vector("momentum_", momentum * body.lattice.cell_volume)
    if body.case.tool or body.case.contact:
        row |= {"contact": contact, "friction": state.friction}
    return dict(zip(row, total(body.comm, list(row.values())).tolist(), strict=True))


@columns
def _probes(at: Sampler) -> Row:
    row: Row = {}
    if at.body.case.probe:
        state, probes = at.state, at.once(_place_probes)
        u, v, temperature = map(probes.read, (state.displacement, state.velocity, state.temperature))
        u += at.mean_displacement(probes.points.T)
        for number, probe in enumerate(at.body.case.probe):
            prefix = f"probe_{probe.name or number}_"
            row |= _vector(prefix + "u", u[:, number]) | _vector(prefix + "v", v[:, number])
            row |= _vector(prefix + "temperature", temperature[0, number]) if len(temperature) else {}
    return row


@columns
def _reactions(at: Sampler) -> Row:
    """For each named constraint, its force on the body and the mean displacement of what it holds."""
    constraints, row = at.forces.constraints, Row()
    sums = [constraints.reactions(), *constraints.travel(at.state.displacement)]
    reactions, travels, counts = total(at.body.comm, sums)
    for number, constraint in enumerate(at.body.case.constraint):
        if constraint.name and not constraint.point:
            row |= _vector(f"reaction_{constraint.name}_", reactions[number])
            for axis in np.flatnonzero(counts[number]):
                mean = travels[number, axis] / counts[number, axis]
                row[f"travel_{constraint.name}_{'xyz'[axis]}"] = float(mean)
    return row


@columns
def _of_forces(at: Sampler) -> Row:
    readings = at.forces.readings().items()
    return {name: value for prefix, vector in readings for name, value in _vector(prefix, vector).items()}


@columns
def _solver_counts(at: Sampler) -> Row:
    return dict(at.state.counts)


def _place_probes(at: Sampler) -> Probes:
    return Probes(at.body)


def _vector(prefix: str, values: np.ndarray) -> Row:
    if not np.ndim(values):
        return {prefix: float(values)}
    return {prefix + axis: float(value) for axis, value in zip("xyz", values, strict=False)}
