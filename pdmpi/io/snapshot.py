"""Writes the fields at one time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..body import Body, State
from ..body.fields import TENSORS, VECTORS, Fields
from ..lattice import Box
from .files import FORMAT_VERSION
from .hdf5 import Dataset, write_file


def write_snapshot(path: Path, body: Body, state: State, names: Sequence[str]) -> None:
    """Collective. A body with a shape also gets the field `material`, which is 0 in its voids."""
    fields = Fields(body, state)
    datasets = {name: _dataset(fields, name) for name in (*names, *["material"] * bool(body.plan.shape))}
    write_file(body.comm, path, body.lattice, body.layout.owned, datasets, root_attributes(body, state))


def root_attributes(body: Body, state: State) -> dict[str, Any]:
    attributes = {"format_version": FORMAT_VERSION, "step": state.step, "time": float(state.time)}
    return attributes | {"lower": np.array(body.lattice.lower, float), "spacing": body.lattice.spacing}


def _dataset(fields: Fields, name: str) -> Dataset:
    def vectors(box: Box) -> np.ndarray:
        """Always with three components, which ParaView needs to warp a body."""
        values, padded = fields(name, box), np.empty((*box.shape, 3))
        for axis in range(3):  # one at a time is several times faster than a transposing copy
            padded[..., axis] = values[..., axis] if axis < values.shape[-1] else 0
        return padded

    if name in VECTORS:
        return Dataset(vectors, (3,), attributes={"components": "x y z"})
    if name in TENSORS:  # all nine, since ParaView's readers disagree on the order of six
        order = {"components": "xx xy xz yx yy yz zx zy zz"}
        return Dataset(lambda box: fields(name, box).reshape(*box.shape, 9), (9,), attributes=order)
    return Dataset(lambda box: fields(name, box))
