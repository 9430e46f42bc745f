"""Reading STL files."""

import re
from pathlib import Path

import numpy as np

from pdmpi.errors import CaseError
from pdmpi.geometry.protocols import Floats

HEADER = 84
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(path: Path) -> Floats:
    """The triangles of a closed surface, shaped (n, 3 corners, 3)."""
    triangles = _parse(path.read_bytes())
    if not triangles.any() or not np.isfinite(triangles).all():
        raise CaseError(
            f"domain.body: {path} is empty, cut short or not an STL file. "
            "Export it again, as binary or ASCII STL."
        )
    # Exporters write one vertex as 0 here and as 1e-16 there. A power of two leaves other digits alone.
    grain = 2.0 ** (np.frexp(np.abs(triangles).max())[1] - 36)
    triangles = np.round(triangles / grain) * grain + 0.0
    _check_closed(triangles, path)
    return triangles


def _parse(data: bytes) -> Floats:
    """No triangles if the data is damaged."""
    count = int.from_bytes(data[HEADER - 4 : HEADER], "little")
    # Binary files may begin with "solid" too, so go by the size: text read as a count asks for gigabytes.
    if count and len(data) >= HEADER + count * FACET.itemsize:
        return np.frombuffer(data, FACET, count, HEADER)["corners"].astype(float)
    numbers = re.findall(rb"\svertex\s+([-+.\d]\S*)\s+(\S+)\s+(\S+)", data, re.IGNORECASE)
    try:
        return np.array([float(number) for vertex in numbers for number in vertex]).reshape(-1, 3, 3)
    except ValueError:
        return np.empty((0, 3, 3))


def _check_closed(triangles: Floats, path: Path) -> None:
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
