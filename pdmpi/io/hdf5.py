"""All ranks write one HDF5 file of arrays over the lattice, a piece at a time."""

import sys
from collections.abc import Callable, Mapping
from functools import cache
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..errors import RunError
from ..lattice import Box, Lattice
from ..parallel import abort_on_error, on_root
from ..parallel.agreement import Comm, explain
from . import files

_METADATA_BYTES = 1 << 16


class Dataset(NamedTuple):
    values: Callable[[Box], np.ndarray]  # on a box of whole owned rows, with `components` last
    components: tuple[int, ...] = ()
    dtype: Any = np.float64
    attributes: Mapping[str, Any] = {}


def is_parallel() -> bool:
    return bool(h5py.get_config().mpi)


def write_file(
    comm: Comm,
    path: Path,
    lattice: Lattice,
    owned: Box,
    datasets: Mapping[str, Dataset],
    attributes: Mapping[str, Any],
    durable: bool = False,
) -> None:
    """Collective. The file gets its name only when it is whole; if `durable`, only when it is on the disk."""
    draft, boxes = files.unfinished(path), list(lattice.chunks(owned))
    boxes += [Box(owned.lower, owned.lower)] * (max(comm.allgather(len(boxes))) - len(boxes))

    def lay_out() -> None:
        try:
            _lay_out(draft, lattice, datasets, attributes)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise OSError(error.errno, error.strerror, str(path)) from error

    def publish() -> None:
        files.sync(*[draft] * durable)
        draft.replace(path)
        files.sync(*[path.parent] * durable)

    on_root(comm, lay_out)
    # No `with` for the file: closing is collective, so a rank that fails alone must abort first.
    with abort_on_error(comm):
        try:
            (_write_together if comm.size > 1 and is_parallel() else _write_through_root)(
                comm, draft, datasets, boxes, durable
            )
        except OSError as error:
            raise RunError(explain(OSError(error.errno, str(error), str(path)))) from error
    on_root(comm, publish)


def _lay_out(
    path: Path, lattice: Lattice, datasets: Mapping[str, Dataset], attributes: Mapping[str, Any]
) -> None:
    """Everything but the data. One rank does it, so that no metadata has to be agreed on."""
    size = sum(lattice.box.size * prod(d.components) * np.dtype(d.dtype).itemsize for d in datasets.values())
    # HDF5 copes badly with a write that fails, so see first that there is room.
    path.touch()
    files.reserve(path, size + _METADATA_BYTES)
    path.unlink()  # not truncated, which would make ext4 flush it on closing
    with h5py.File(path, "x", libver="v108") as file:
        file.attrs.update(attributes)
        for name, dataset in datasets.items():
            options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            options.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            options.set_obj_track_times(False)
            space = h5py.h5s.create_simple((*lattice.box.shape, *dataset.components))
            h5py.h5d.create(file.id, name.encode(), h5py.h5t.py_create(dataset.dtype), space, options)
            file[name].attrs.update(dataset.attributes)
    files.reserve(path, path.stat().st_size)


def _write_together(
    comm: Comm, path: Path, datasets: Mapping[str, Dataset], boxes: list[Box], durable: bool
) -> None:
    file = h5py.File(path, "r+", driver="mpio", comm=comm)
    collective = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    collective.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    for name, dataset in datasets.items():
        target = file[name]
        for box in boxes:
            _write_piece(target, box, _piece(dataset, box), collective)
    if durable:
        file.flush()  # each machine syncs what its ranks wrote
    file.close()


def _write_through_root(
    comm: Comm, path: Path, datasets: Mapping[str, Dataset], boxes: list[Box], _: bool
) -> None:
    if comm.rank > 0:
        for dataset in datasets.values():
            for box in boxes:
                comm.ssend((box, _piece(dataset, box)), 0)  # waits its turn, so rank 0 holds one piece
        return
    if comm.size > 1:
        _say_serial()
    file = h5py.File(path, "r+")
    for name, dataset in datasets.items():
        target = file[name]
        for box in boxes:
            _write_piece(target, box, _piece(dataset, box))
            for rank in range(1, comm.size):
                _write_piece(target, *comm.recv(source=rank))
    file.close()


@cache
def _say_serial() -> None:
    print("pdmpi: h5py is serial, so files are written through one rank.", file=sys.stderr, flush=True)


def _piece(dataset: Dataset, box: Box) -> np.ndarray:
    if not box.size:
        return np.zeros((*box.shape, *dataset.components), dataset.dtype)
    return np.ascontiguousarray(dataset.values(box), dataset.dtype)


def _write_piece(target: h5py.Dataset, box: Box, values: np.ndarray, transfer: Any = None) -> None:
    """By the low-level call, which takes part in a collective write even with nothing to give."""
    space = target.id.get_space()
    space.select_hyperslab((*box.lower[::-1], *[0] * (values.ndim - len(box.lower))), values.shape)
    target.id.write(h5py.h5s.create_simple(values.shape), space, values, dxpl=transfer)
