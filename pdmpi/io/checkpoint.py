"""Checkpoints: all of a run's state, in a form that does not depend on the ranks."""

import json
import warnings
import zlib
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from math import isclose, prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..body import Body, State
from ..errors import CaseError, CaseWarning, RunError
from ..lattice import Box
from ..parallel import agreed, on_root, total
from ..stepping import Clock
from . import files
from .hdf5 import Dataset, write_file
from .physics import physics, require_same_physics
from .results import require_known_format
from .snapshot import root_attributes

KEPT = 2
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def write_checkpoint(folder: Path, body: Body, state: State, clock: Clock) -> None:
    """Collective. The state must be settled. Older checkpoints go only once this one is on the disk."""
    datasets = _datasets(body, state)
    work, dissipated = total(body.comm, [state.work, state.dissipated]).tolist()
    record = {
        "step": state.step,
        "time": state.time,
        "work": work,
        "dissipated": dissipated,
        "counts": state.counts,
        "clock": asdict(clock),
        "given_step": body.case.time.step,
        "physics": _physics(body),
        "checksums": {
            name: _agreed_sum(body, _checksum(body, data.values)) for name, data in datasets.items()
        },
    }
    text = json.dumps(record).encode()
    attributes = root_attributes(body, state) | {"record": np.bytes_(text), "record_crc32": zlib.crc32(text)}
    path = files.step_file(folder, state.step)
    write_file(body.comm, path, body.lattice, body.layout.owned, datasets, attributes, durable=True)
    on_root(body.comm, lambda: _remove_old(folder))


def _remove_old(folder: Path) -> None:
    for path in list(files.step_files(folder).values())[:-KEPT]:
        path.unlink()


def restore_newest(folder: Path, body: Body, state: State) -> Clock | None:
    """Collective. Loads the newest whole checkpoint, but for its force. None if there is none."""
    for path in on_root(body.comm, lambda: list(files.step_files(folder).values())[::-1]):
        try:
            record = on_root(body.comm, partial(_read_record, path))
            clock = _continued_clock(body, record)
            _verify(path, body, record["checksums"])
        except RunError as damage:
            if body.comm.rank == 0:
                warnings.warn(
                    f"The checkpoint {path} is damaged ({damage}); passing over it.", CaseWarning, 2
                )
            continue
        _load(path, body, state)
        state.step, state.time, state.counts = record["step"], record["time"], record["counts"]
        if body.comm.rank == 0:
            state.work, state.dissipated = record["work"], record["dissipated"]
        return clock
    return None


def _physics(body: Body) -> dict[str, Any]:
    counts = {"the number of nodes": body.node_count, "the number of bonds": body.bond_count}
    return on_root(body.comm, lambda: physics(body.case)) | counts


def _datasets(body: Body, state: State) -> dict[str, Dataset]:
    medium, d = body.medium, body.lattice.dimension

    def vectors(field: np.ndarray, box: Box) -> np.ndarray:
        return np.stack(list(body.layout.view(field, box)), axis=-1)

    def intact(box: Box) -> np.ndarray:
        """A bit for each bond, in the stencil's own order, which no choice of memory layout changes."""
        members = medium.intact.members(box)[np.argsort(medium.order)]
        return np.moveaxis(np.packbits(members, axis=0, bitorder="little"), 0, -1)

    datasets = {
        name: Dataset(partial(vectors, getattr(state, name)), (d,)) for name in ("displacement", "velocity")
    }
    if medium.intact is not medium.initial:
        datasets["intact"] = Dataset(intact, (-(-len(medium.order) // 8),), np.uint8)
    return datasets


def _load(path: Path, body: Body, state: State) -> None:
    medium = body.medium
    with h5py.File(path, "r") as file:
        for box in body.lattice.chunks(body.layout.owned):
            part = box.within(body.lattice.box)
            for name in ("displacement", "velocity"):
                body.layout.view(getattr(state, name), box)[:] = np.moveaxis(file[name][part], -1, 0)
            if "intact" in file:
                members = np.unpackbits(np.moveaxis(file["intact"][part], -1, 0), axis=0, bitorder="little")
                medium.intact.keep(box, members[medium.order])


def _read_record(path: Path) -> dict[str, Any]:
    try:
        with h5py.File(path, "r") as file:
            require_known_format(file)
            text, expected = bytes(file.attrs["record"]), file.attrs["record_crc32"]
    except (OSError, KeyError, RuntimeError) as error:
        raise RunError("it cannot be opened") from error
    if zlib.crc32(text) != expected:
        raise RunError("its record fails its checksum")
    return json.loads(text)


def _continued_clock(body: Body, record: dict[str, Any]) -> Clock:
    time, clock, now = body.case.time, Clock(**record["clock"]), _physics(body)
    same_step = time.step == record["given_step"] or isclose(time.step or 0, clock.step_size, rel_tol=1e-9)
    with agreed(body.comm):
        earlier = record["physics"] | {"time.step": record["given_step"]}
        require_same_physics(earlier, now | {"time.step": record["given_step"] if same_step else time.step})
        if time.end < record["time"] * (1 - 1e-9):
            raise CaseError(
                f"time.end: {time.end:g} is before the checkpoint's time, {record['time']:g}. Raise it."
            )
    return clock.until(time.end, record["step"])


def _verify(path: Path, body: Body, checksums: dict[str, int]) -> None:
    for name, expected in checksums.items():
        with agreed(body.comm):
            try:
                with h5py.File(path, "r") as file:
                    own = _checksum(body, lambda box, data=file[name]: data[box.within(body.lattice.box)])
            except (OSError, KeyError, RuntimeError, ValueError) as error:
                raise RunError(f"its {name} cannot be read") from error
        if _agreed_sum(body, own) != expected:
            raise RunError(f"its {name} fails its checksum")


def _checksum(body: Body, values: Callable[..., np.ndarray]) -> int:
    """This rank's part of a sum over entries, each mixed with its place, so that any ranks give the same."""
    result, shape = 0, body.lattice.box.shape
    for box in body.lattice.chunks(body.layout.owned):
        piece = np.ascontiguousarray(values(box))
        words = piece.view(np.uint64) if piece.dtype == np.float64 else piece.astype(np.uint64)
        nodes = np.ravel_multi_index(np.ogrid[box.within(body.lattice.box)], shape)
        count = prod(piece.shape[len(shape) :])
        mixed = (words ^ (nodes[..., None] * count + np.arange(count)).view(np.uint64)) * _MIXER
        result += int(((mixed ^ (mixed >> np.uint64(32))) * _MIXER).sum())
    return result


def _agreed_sum(body: Body, own: int) -> int:
    return sum(body.comm.allgather(own)) % 2**64
