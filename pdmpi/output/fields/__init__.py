"""The fields of a snapshot. Each file here is one: it has the field's name, and defines `FIELD`."""

from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from pdmpi.case import FIELDS
from pdmpi.compute.operators import matrices
from pdmpi.core.errors import CaseError
from pdmpi.core.lattice import Box
from pdmpi.core.parallel import agreed
from pdmpi.output.sampler import Field, Sampler, vectors
from pdmpi.specimen.body import Plan

from ._tensors import in_space


def field_named(name: str, plan: Plan) -> Field:
    """Besides the files here, one of the material's or of a module's state."""
    if name in plan.law.reported:
        return Field(lambda at, box: at.reported(name, box), plan.law.reported[name])
    if name in plan.law.node_fields:
        return Field(partial(_stored, name, order := plan.node_fields.orders[name]), order)
    if name not in FIELDS:
        raise CaseError(
            f"There is no field {name!r}. The fields are {', '.join([*FIELDS, *plan.law.node_fields])}."
        )
    if find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}").FIELD
    order = int(getattr(plan.variables.get(name), "entries", 1) > 1)
    return Field(partial(_stored, name, order), order)


def _stored(name: str, order: int, at: Sampler, box: Box) -> np.ndarray:
    """Zero for a module that the case does not use."""
    field = (
        at.body.medium.fields[name].values if name in at.body.law.node_fields else vars(at.state).get(name)
    )
    values = np.zeros((1, *box.shape)) if field is None else at.body.layout.view(field, box)
    if order == 2:
        return in_space(matrices(values, at.dimension)[0], 0.0)
    return vectors(values) if order else values[0]


def prepared_field(sampler: Sampler, name: str) -> Field:
    """Collective. The field of the present state, which takes a sampler and a box and nothing more."""
    field = field_named(name, sampler.body.plan)
    prepared = field.prepare(sampler)
    return Field(lambda at, box: field.compute(at, box, *prepared), field.order)


def gather_field(sampler: Sampler, name: str) -> np.ndarray:
    """Collective. The whole of a field, on every rank."""
    body, lattice = sampler.body, sampler.body.lattice
    with agreed(body.comm):
        field_named(name, body.plan)
    compute = prepared_field(sampler, name).compute
    own = [(box, np.array(compute(sampler, box))) for box in lattice.chunks(body.layout.owned)]
    whole = np.zeros(lattice.box.shape + own[0][1].shape[lattice.dimension :])
    for parts in body.comm.allgather(own):
        for box, values in parts:
            whole[box.within(lattice.box)] = values
    return whole
