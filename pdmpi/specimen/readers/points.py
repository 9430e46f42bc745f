"""Peridigm's text list of points, `x y z block volume`, where they lie on a regular grid."""

import re
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdmpi.core.schema.messages import show

from .files import lines_of, refusal
from .volume import Layer, Volume

_OFF_GRID = 0.02  # of the pitch; lists are often written with five or six digits
_MOST_EMPTY = 1000  # cells of the grid for each point: a stray point must not cost minutes
_FORM = "Each line is x y z block volume."
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_ROW = re.compile(rf"{_NUMBER}(?: {_NUMBER}){{4}}", re.ASCII)


class PointGrid(NamedTuple):
    volume: Volume  # of the blocks' numbers, and 0 where there is no point
    lower: np.ndarray  # (3,), of the points' cells
    upper: np.ndarray


def read_points(path: Path) -> PointGrid:
    lines, rows = _rows(path)
    blocks, volumes = rows[:, 3], rows[:, 4]
    for wrong, cause in (
        ((abs(rows) > 1e30).any(axis=1), "has a number that is too large."),
        ((blocks < 1) | (blocks > 2**31 - 1) | (np.floor(blocks) != blocks), "has no block number from 1."),
        (volumes < 1e-90, "has no positive volume."),
    ):
        if wrong.any():
            raise refusal(path, f"line {lines[wrong.argmax()]} {cause} {_FORM}")
    typical = float(np.median(volumes))
    axes = [_axis(path, lines, rows[:, axis], "xyz"[axis], typical ** (1 / 3)) for axis in range(3)]
    pitches = np.array([pitch for _, pitch in axes])
    if (flat := pitches == 0).any():  # a single layer is as thick as its volume says
        pitches[flat] = (typical / pitches[~flat].prod()) ** (1 / flat.sum())
    if (wrong := abs(volumes / pitches.prod() - 1) > 3 * _OFF_GRID).any():
        raise refusal(
            path,
            f"line {lines[wrong.argmax()]} has the volume {volumes[wrong.argmax()]:.6g}, but a cell of its"
            f" grid has {pitches.prod():.6g}. Only a regular grid can be read; give the mesh instead.",
        )
    shape = tuple(int(index.max()) + 1 for index, _ in axes[::-1])
    if prod(shape) > max(_MOST_EMPTY * len(rows), 10**6):
        raise refusal(path, f"fills less than 1/{_MOST_EMPTY} of its grid. Look for a stray point.")
    places = np.ravel_multi_index([index for index, _ in axes[::-1]], shape)
    order = np.argsort(places, kind="stable")
    places, blocks = places[order], blocks[order]
    for twice in np.flatnonzero(np.diff(places) == 0)[:1]:
        raise refusal(
            path, f"has one point in lines {lines[order[twice]]} and {lines[order[twice + 1]]}. Remove one."
        )

    def layers() -> Iterator[Layer]:
        size = shape[1] * shape[2]
        for z in range(shape[0]):
            part, layer = (
                slice(*np.searchsorted(places, [z * size, (z + 1) * size])),
                np.zeros(size, np.int32),
            )
            layer[places[part] - z * size] = blocks[part]
            yield Layer.of(layer.reshape(shape[1:]))

    lower = rows[:, :3].min(axis=0) - pitches / 2
    return PointGrid(Volume(path, shape, layers, is_picture=False), lower, lower + pitches * shape[::-1])


def _rows(path: Path) -> tuple[list[int], np.ndarray]:
    """The numbers of the lines with data, and those data (n, 5)."""
    numbers, rows = [], []
    for number, line in enumerate(lines_of(path), 1):
        text = re.split(r"[#*%]|//", line, maxsplit=1)[0].replace('"', "").replace("\N{MINUS SIGN}", "-")
        cells = text.replace(";", " ").split()
        # Five cells that hold commas have decimal ones, unless each is a separator with a space after it.
        decimal = len(cells) == 5 and not any(cell.endswith(",") for cell in cells)
        row = " ".join(" ".join(cells).replace(",", "." if decimal else " ").split())
        if _ROW.fullmatch(row):
            numbers.append(number)
            rows.append(row)
        elif row and (rows or re.match(rf"{_NUMBER}( |$)", row)):  # words above the first row are a header
            raise refusal(path, f"line {number}, {show(line.strip())}, is not five numbers. {_FORM}")
    if not rows:
        raise refusal(path, f"holds no points. {_FORM}")
    return numbers, np.loadtxt((row.lower().replace("d", "e") for row in rows), ndmin=2)


def _axis(path: Path, lines: list[int], x: np.ndarray, name: str, size: float) -> tuple[np.ndarray, float]:
    """Each point's index along an axis, and the pitch: 0 if there is one layer."""
    levels = np.unique(x)
    gaps = np.diff(levels)
    if not (real := gaps > 2 * _OFF_GRID * size).any() and np.ptp(x) <= 2 * _OFF_GRID * size:
        return np.zeros(len(x), np.intp), 0.0
    pitch = np.median(gaps[real & (gaps < 1.5 * gaps[real].min())]) if real.any() else size
    steps = np.append(0, np.rint(gaps / pitch).cumsum())  # gap by gap, so that rounding does not add up
    if not 0 < steps[-1] < 10**6:
        raise refusal(
            path, f"is not on a regular grid in {name}, or has a stray point. Give the mesh instead."
        )
    index, pitch = steps[np.searchsorted(levels, x)], np.ptp(x) / steps[-1]
    if (off := abs(x - levels[0] - index * pitch)).max() > 2 * _OFF_GRID * pitch:
        raise refusal(
            path,
            f"is not on a regular grid: line {lines[off.argmax()]} has {name} = {x[off.argmax()]:.6g}, and"
            f" the pitch is {pitch:.6g}. Give the mesh instead.",
        )
    return index.astype(np.intp), float(pitch)
