"""A stored run keeps the body that it began with, though scans are now read otherwise."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from pdmpi.case import Case
from pdmpi.core.parallel import agreed, on_root
from pdmpi.core.parallel.agreement import Comm
from pdmpi.output.storage import files

KEY = "domain.reading_version"  # which the first release did not store


def as_resumed(case: Case, folder: Path, comm: Comm) -> Case:
    """Collective. The case, with the reading of the folder's checkpoints unless it names its own."""
    if not _leaves_it_open(case) or on_root(comm, lambda: _version(folder)) != 1:
        return case
    with agreed(comm):
        return case.replace({KEY: 1})


def as_stored(case: Case) -> Case:
    """The case in a results folder, as it was run."""
    return case.replace({KEY: 1}) if _leaves_it_open(case) else case


def _leaves_it_open(case: Case) -> bool:
    return case.domain.has_voxels and "reading_version" not in case.domain.model_fields_set


def _version(folder: Path) -> int | None:
    return physics.get(KEY, 1) if (physics := stored_physics(folder)) else None


def stored_physics(folder: Path) -> dict[str, Any]:
    """The values, by key, with which the folder's checkpoints were written. Empty if it has none."""
    for path in files.step_files(folder / files.CHECKPOINTS).values():
        # Whoever restores a damaged one will tell of it.
        with suppress(OSError, KeyError, RuntimeError, ValueError), h5py.File(path, "r") as file:
            return json.loads(bytes(file.attrs["record"]))["physics"]
    return {}
