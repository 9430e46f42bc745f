"""Giving a field of the state new values."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdmpi.case import Formula
from pdmpi.core.errors import CaseError
from pdmpi.core.schema.formula import components
from pdmpi.core.vectors import stretched
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.nodes import finite
from pdmpi.specimen.body.variables import NodalField


def add_formulas(body: Body, field: np.ndarray, formulas: Sequence[Formula], time: float = 0.0) -> None:
    """One for each component, at the owned nodes."""
    for box in body.lattice.chunks(body.layout.owned):
        inside = body.nodes.solid(box)
        points = body.lattice.points(box.chosen(inside))
        for component, formula in zip(body.layout.view(field, box), formulas, strict=True):
            component[inside] += finite(formula, points, time) if points.size else 0


def new_field(body: Body, state: State, name: str, given: Any) -> np.ndarray:
    """From an array over the whole lattice, or from what a case would take."""
    names = [name for name, variable in state.variables(NodalField) if variable.settable]
    if name not in names:
        raise CaseError(f"The field {name!r} cannot be set. Those that can are {', '.join(names)}.")
    lattice, layout, count = body.lattice, body.layout, len(getattr(state, name))
    field, shape = layout.zeros(count), lattice.box.shape + (count,) * (count > 1)
    if isinstance(given, np.ndarray) and given.ndim > 1:
        if given.shape != shape or not np.isfinite(given).all():
            raise CaseError(
                f"{name}: give finite numbers of shape {shape}, not an array of shape {given.shape}."
            )
        own = given.reshape(*lattice.box.shape, count)[layout.owned.within(lattice.box)]
        layout.view(field)[:] = np.moveaxis(own, -1, 0) * layout.view(body.solid)
    else:
        listed = callable(given) or isinstance(given, list | tuple | np.ndarray)
        if len(parts := components(given, count) if listed and count > 1 else [given]) != count:
            raise CaseError(f"{name}: give {count} components, or an array of shape {shape}.")
        add_formulas(body, field, [body.formula(part, name) for part in parts], state.time)
    if name == "displacement" and (strain := body.mean_strain) is not None:
        for box in lattice.chunks(layout.owned):
            mean = stretched(strain, lattice.coordinates(box))
            layout.view(field, box)[:] -= mean * body.nodes.solid(box)
    return field
