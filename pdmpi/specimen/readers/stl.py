"""Reading STL files, and checking that a surface is closed."""

import re
from pathlib import Path

import numpy as np

from pdmpi.core.errors import CaseError

from .files import refusal, require_small
from .text import decoded

HEADER = 84
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(path: Path) -> np.ndarray:
    """The triangles of a closed surface, shaped (n, 3 corners, 3)."""
    require_small(path)
    triangles = _parse(path.read_bytes())
    if not 1e-30 < np.abs(triangles).max(initial=0) < 1e39:
        raise refusal(
            path, "is empty, cut short or not an STL file. Export it again, as binary or ASCII STL."
        )
    return closed(triangles, path)


def closed(triangles: np.ndarray, path: Path) -> np.ndarray:
    """The triangles with their corners welded. A surface with holes is refused."""
    # Exporters write one vertex as 0 here and as 1e-16 there. A power of two leaves other digits alone.
    grain = 2.0 ** (np.frexp(np.abs(triangles).max())[1] - 36)
    triangles = np.round(triangles / grain) * grain + 0.0
    _check_closed(triangles, path)
    return triangles


def _parse(data: bytes) -> np.ndarray:
    """No triangles if the data is damaged."""
    count = int.from_bytes(data[HEADER - 4 : HEADER], "little")
    # Binary files may begin with "solid" too, so go by the size: text read as a count asks for gigabytes.
    if count and len(data) >= HEADER + count * FACET.itemsize:
        with np.errstate(invalid="ignore"):  # a signalling NaN
            return np.frombuffer(data, FACET, count, HEADER)["corners"].astype(float)
    text = decoded(data) or data.decode("latin-1")  # a name may be padded with zeros
    numbers = re.findall(r"\svertex\s+([-+.\d]\S*)\s+(\S+)\s+(\S+)", text, re.IGNORECASE)
    try:
        # STL has no separator but space, so a comma is the decimal one of the exporter's locale.
        return np.array([float(x.replace(",", ".")) for vertex in numbers for x in vertex]).reshape(-1, 3, 3)
    except ValueError:
        return np.empty((0, 3, 3))


def _check_closed(triangles: np.ndarray, path: Path) -> None:
    vertices, index = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    tail = index.reshape(-1, 3)
    head = np.roll(tail, 1, axis=1)
    keys = np.minimum(tail, head) * len(vertices) + np.maximum(tail, head)
    edges, uses = np.unique(keys[tail != head], return_counts=True)
    loose = edges[uses % 2 == 1]
    if loose.size:
        place = ", ".join(f"{value:.6g}" for value in vertices[loose[0] // len(vertices)])
        raise CaseError(
            f"domain.body: the surface in {path} is not closed, so it has no inside: {loose.size} edges lack "
            f"a neighbour, one of them at ({place}). Export a solid, or fill the holes in a mesh editor."
        )
