"""The fields of a snapshot. Each file here is one: it has the field's name, and defines `FIELD`."""

from importlib import import_module

import numpy as np

from pdmpi.case import FIELDS
from pdmpi.core.errors import CaseError
from pdmpi.core.parallel import agreed
from pdmpi.output.sampler import Field, Sampler


def field_named(name: str) -> Field:
    return import_module(f"{__name__}.{name}").FIELD


def prepared_field(sampler: Sampler, name: str) -> Field:
    """Collective. The field of the present state, which takes a sampler and a box and nothing more."""
    field = field_named(name)
    prepared = field.prepare(sampler)
    return Field(lambda at, box: field.compute(at, box, *prepared), field.order)


def gather_field(sampler: Sampler, name: str) -> np.ndarray:
    """Collective. The whole of a field, on every rank."""
    body, lattice = sampler.body, sampler.body.lattice
    with agreed(body.comm):
        if name not in FIELDS:
            raise CaseError(f"There is no field {name!r}. The fields are {', '.join(FIELDS)}.")
    compute = prepared_field(sampler, name).compute
    own = [(box, np.array(compute(sampler, box))) for box in lattice.chunks(body.layout.owned)]
    whole = np.zeros(lattice.box.shape + own[0][1].shape[lattice.dimension :])
    for parts in body.comm.allgather(own):
        for box, values in parts:
            whole[box.within(lattice.box)] = values
    return whole
