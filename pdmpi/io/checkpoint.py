"""Checkpoints: all of a run's state, in a form that does not depend on the ranks."""

import json
import warnings
import zlib
from dataclasses import asdict
from functools import partial
from math import isclose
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
from .checksum import joined_checksum, own_checksum
from .hdf5 import Dataset, write_file
from .physics import physics, require_same_physics
from .results import require_known_format
from .snapshot import root_attributes

KEPT = 2


def write_checkpoint(folder: Path, body: Body, state: State, clock: Clock) -> None:
    """Collective. The state must be settled. Older checkpoints go only once this one has been read back."""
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
            name: joined_checksum(body, own_checksum(body, data.values)) for name, data in datasets.items()
        },
    }
    text = json.dumps(record).encode()
    attributes = root_attributes(body, state) | {"record": np.bytes_(text), "record_crc32": zlib.crc32(text)}
    path = files.step_file(folder, state.step)
    write_file(body.comm, path, body.lattice, body.layout.owned, datasets, attributes, durable=True)
    try:
        _verify(path, body, on_root(body.comm, lambda: _read_record(path))["checksums"])
    except RunError as damage:
        on_root(body.comm, path.unlink)
        with agreed(body.comm):
            raise RunError(
                f"The checkpoint {path} did not read back as written ({damage}), so it was removed. Earlier"
                " ones are unharmed. Try this file system with pdmpi doctor."
            ) from None
    on_root(body.comm, lambda: _remove_old(folder))


def _remove_old(folder: Path) -> None:
    for path in list(files.step_files(folder).values())[:-KEPT]:
        path.unlink()


def restore_newest(folder: Path, body: Body, state: State) -> Clock | None:
    """Collective. Loads the newest whole checkpoint, but for its force. None if there is none."""
    paths = on_root(body.comm, lambda: list(files.step_files(folder).values()))
    for path in reversed(paths):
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
    with agreed(body.comm):
        if paths:  # starting afresh would remove every snapshot, perhaps for a passing fault of the disk
            raise CaseError(
                f"No checkpoint in {folder} is whole, and nothing was changed. Restore one from a backup, or"
                " remove that folder to run again from step 0."
            )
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
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise RunError("it cannot be opened") from error
    if zlib.crc32(text) != expected:
        raise RunError("its record fails its checksum")
    return json.loads(text)


def _continued_clock(body: Body, record: dict[str, Any]) -> Clock:
    time, clock, now = body.case.time, Clock(**record["clock"]), _physics(body)
    earlier = record["physics"]
    if time.step and time.step != record["given_step"] and not isclose(time.step, clock.step_size):
        earlier, now = earlier | {"time.step": clock.step_size}, now | {"time.step": time.step}
    with agreed(body.comm):
        require_same_physics(earlier, now, body.case)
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
                    own = own_checksum(body, partial(_read_box, file[name], body))
            except (OSError, KeyError, RuntimeError, ValueError) as error:
                raise RunError(f"its {name} cannot be read") from error
        if joined_checksum(body, own) != expected:
            raise RunError(f"its {name} fails its checksum")


def _read_box(dataset: h5py.Dataset, body: Body, box: Box) -> np.ndarray:
    return dataset[box.within(body.lattice.box)]
