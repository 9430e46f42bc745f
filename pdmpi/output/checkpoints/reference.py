"""The body from which a state is measured: which nodes and bonds it has, and what leaves it free of stress.

A checkpoint holds these as values, since the same words may mean another body, and other words the same one.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import h5py
import numpy as np

from pdmpi.compute import Medium
from pdmpi.core.lattice import Box
from pdmpi.core.parallel import agreed
from pdmpi.core.schema.formula import Formula
from pdmpi.output.storage.hdf5 import Dataset
from pdmpi.specimen.body import Body, Plan
from pdmpi.specimen.body.nodes import describe

FAMILY = "family"  # for each node: 0 in a void, and otherwise 1 more than the bonds that it began with
_ROUND_OFF = 1e-9

Reference = Mapping[str, Any]  # by key: a number, or a function from a box of owned rows to values there


def family_type(bonds: int) -> np.dtype:
    return np.min_scalar_type(bonds + 1)


def formulas_of(plan: Plan) -> dict[str, Formula]:
    return {key: f for module in plan.modules for key, f in module.reference_state(plan.case).items()}


def reference_of(plan: Plan, medium: Medium, time: float) -> dict[str, Any]:
    return {FAMILY: partial(_families, medium)} | {
        key: partial(_at_nodes, medium, formula, time)
        if formula.depends_on_position
        else float(formula(np.zeros((1, 1)), time))
        for key, formula in formulas_of(plan).items()
    }


def datasets(reference: Reference, body: Body) -> dict[str, Dataset]:
    counts = family_type(len(body.medium.order))
    return {
        key: Dataset(body.plan.partition, values, (), counts if key == FAMILY else np.float64)
        for key, values in reference.items()
        if callable(values)
    }


def numbers(reference: Reference) -> dict[str, float | None]:
    """For the record. None stands for a dataset."""
    return {key: None if callable(values) else values for key, values in reference.items()}


def stored(record: Mapping[str, Any], file: h5py.File, body: Body) -> dict[str, Any]:
    """Empty for a checkpoint of a release that kept none."""

    def read(key: str, box: Box) -> np.ndarray:
        return file[key][box.within(body.lattice.box)]

    return {k: partial(read, k) if v is None else v for k, v in record.get("reference", {}).items()}


def other_bonds(earlier: Reference, now: Reference, body: Body, may_cut: bool) -> str | None:
    """Collective. Where the nodes or the bonds differ. With `may_cut`, some may have lost bonds."""

    def differ(was: Any, has: Any) -> Any:
        return ((was > 0) != (has > 0)) | (has > was if may_cut else has != was)

    if FAMILY not in earlier or not (found := _first(differ, earlier[FAMILY], now[FAMILY], body)):
        return None
    place, was, has = found
    if not (was and has):
        return f"{'material' if was else 'a void'} at {place}, where this case has none"
    return f"{was - 1:.0f} bonds at {place}, where this case has {has - 1:.0f}"


def other_values(earlier: Reference, now: Reference, body: Body) -> dict[str, str]:
    """Collective. In words, each of the modules' values that differs. One that is gone counts as zero."""

    def differ(was: Any, has: Any) -> Any:
        return abs(has - was) > _ROUND_OFF * max(abs(was).max(), abs(has).max())

    changes = {}
    for key in (key for key in earlier if key != FAMILY):
        pair = earlier[key], now.get(key, 0.0)
        if found := _first(differ, *pair, body):
            place, was, has = found
            changes[key] = f"was {was:.10g}{f' at {place}' * any(map(callable, pair))}, and is {has:.10g}"
    return changes


def _first(differ: Callable[..., Any], was: Any, has: Any, body: Body) -> tuple[str, float, float] | None:
    """Collective. The first node, by its key, at which two values differ; and those values."""
    lattice, found = body.lattice, []
    with agreed(body.comm):
        for box in lattice.chunks(body.layout.owned):
            pair = [np.ravel(v(box) if callable(v) else v * body.nodes.solid(box)) for v in (was, has)]
            for n in np.flatnonzero(differ(*pair))[:1]:
                node = box.indices()[:, [n]]
                found.append((node[::-1, 0].tolist(), describe(lattice.points(node)), pair[0][n], pair[1][n]))
    firsts = [first for first in body.comm.allgather(min(found, default=None)) if first]
    return min(firsts)[1:] if firsts else None


def _families(medium: Medium, box: Box) -> np.ndarray:
    counts = (medium.initial.counts(box) + 1) * medium.layout.view(medium.solid, box)[0]
    return counts.astype(family_type(len(medium.order)))


def _at_nodes(medium: Medium, formula: Formula, time: float, box: Box) -> np.ndarray:
    solid, values = medium.layout.view(medium.solid, box)[0], np.zeros(box.shape)
    values[solid] = formula(medium.layout.lattice.points(box.chosen(solid)), time)
    return values
