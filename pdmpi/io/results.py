"""Reads a results folder, with or without MPI."""

import json
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, overload

import h5py
import numpy as np

from ..case import Case
from ..errors import CaseError
from . import files, tips
from .history import read_history


def require_known_format(file: h5py.File) -> None:
    if (version := file.attrs["format_version"]) > files.FORMAT_VERSION:
        raise CaseError(
            f"{file.filename} has format version {version}, and this pdmpi reads up to"
            f" {files.FORMAT_VERSION}. Install a newer release."
        )


class Snapshot(Mapping[str, np.ndarray]):
    """The fields at one time, read when asked for: ([nz,] ny, nx), then (d,) or (3, 3) for components."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        with h5py.File(self.path, "r") as file:
            require_known_format(file)
            self.step, self.time = int(file.attrs["step"]), float(file.attrs["time"])
            self.lower: tuple[float, ...] = tuple(file.attrs["lower"].tolist())
            self.spacing, self.dimension = float(file.attrs["spacing"]), len(self.lower)
            self.shape: tuple[int, ...] = next((data.shape[: self.dimension] for data in file.values()), ())
            self.stored_components = {name: data.shape[self.dimension :] for name, data in file.items()}

    @property
    def coordinates(self) -> tuple[np.ndarray, ...]:
        """The nodes' positions along x, y and, in 3D, z."""
        ranges = zip(self.lower, self.shape[::-1], strict=True)
        return tuple(low + (np.arange(count) + 0.5) * self.spacing for low, count in ranges)

    def read(self, name: str, part: Any = ()) -> np.ndarray:
        """Part of a field, without loading the rest. `numpy.s_[4, :, ::2]` is every other x at z index 4."""
        if name not in self:
            raise KeyError(f"{self.path} has no {name!r}, only {', '.join(self)}; see output.fields")
        with h5py.File(self.path, "r") as file:
            values = file[name][part]
        if self.stored_components[name] == (9,):
            return values.reshape(*values.shape[:-1], 3, 3)
        return values[..., : self.dimension] if self.stored_components[name] == (3,) else values

    def __getitem__(self, name: str) -> np.ndarray:
        return self.read(name)

    def __contains__(self, name: object) -> bool:
        return name in self.stored_components

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored_components)

    def __len__(self) -> int:
        return len(self.stored_components)

    def __repr__(self) -> str:
        return f"<Snapshot of step {self.step}, time {self.time:g}: {', '.join(self)}>"


class Results(Sequence[Snapshot]):
    """A run's snapshots in order of time, as they stood when this was made."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self._paths = list(files.step_files(self.folder / files.FIELDS).values())
        if not self._paths and not (self.folder / files.HISTORY).is_file():
            raise CaseError(f"{folder} holds no results. Name the folder that a run wrote, the one after -o.")

    @cached_property
    def case(self) -> Case:
        """Not available if the case held Python functions or arrays, which a file cannot."""
        return Case.from_file(self.folder / files.CASE)

    @cached_property
    def tables(self) -> dict[str, Any]:
        """case.toml as plain data, which can be had where `case` cannot. Empty if the file is gone."""
        path = self.folder / files.CASE
        try:
            return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        except ValueError as error:
            raise CaseError(f"{path} cannot be read: {error}. Undo the changes to it.") from error

    @cached_property
    def history(self) -> dict[str, np.ndarray]:
        """The columns of history.csv."""
        return read_history(self.folder / files.HISTORY)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json; empty while the run is going, or if it was killed."""
        path = self.folder / files.SUMMARY
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}

    @cached_property
    def times(self) -> np.ndarray:
        return np.array([snapshot.time for snapshot in self])

    def at(self, time: float) -> Snapshot:
        """The snapshot nearest to a time."""
        return self[int(np.argmin(abs(self.times - time)))]

    def crack_tips(
        self,
        origins: Sequence[Sequence[float]] | None = None,
        *,
        threshold: float = tips.THRESHOLD,
        slice: str | None = None,
    ) -> list[tips.CrackTip]:
        """The position, length and speed of the crack from each origin: by default, each pre-crack's tips.

        A crack is a chain of nodes whose damage has reached `threshold`. In 3D it is followed in a `slice`,
        such as "z=0.004", and origins are pairs of that plane's coordinates.
        """
        return tips.follow(self, origins, threshold, slice)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> list[Snapshot]: ...
    def __getitem__(self, index: int | slice) -> Snapshot | list[Snapshot]:
        return (
            list(map(Snapshot, self._paths[index]))
            if isinstance(index, slice)
            else Snapshot(self._paths[index])
        )

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {len(self)} snapshots>"
