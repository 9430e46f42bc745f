"""The formats that meshio reads: VTK, OBJ and PLY, and the cells of Gmsh."""

import io
import re
from contextlib import redirect_stderr
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from .elements import KINDS, Cells, Elements, in_space
from .files import lines_of, refusal

_SECOND_ORDER = r"line3|triangle[67]|quad[89]|tetra10|pyramid1[34]|wedge1[58]|hexahedron2[07]"
_MOST_VALUES = 1000  # of an array on the cells; with more it numbers them, and is no set


def parsed(form: str, source: Any) -> Any:
    """By the format's own reader: `meshio.read` prints, and then ends the process."""
    import meshio

    # Its readers know these cells, but its Mesh does not.
    vars(import_module("meshio._mesh")).get("topological_dimension", {}).update(wedge15=3, pyramid13=3)
    with redirect_stderr(io.StringIO()):
        return getattr(meshio, form).read(source)


def cells_of(path: Path, block: Any) -> Cells:
    nodes = np.asarray(block.data)
    if block.type == "polygon":  # a fan, whose parity is right even where the polygon is not convex
        fan = [(0, corner, corner + 1) for corner in range(1, nodes.shape[1] - 1)]
        return Cells("triangle", nodes[:, fan].reshape(-1, 3).astype(np.intp))
    if block.type in ("pixel", "voxel"):  # their corners go row by row
        order = [0, 1, 3, 2, 4, 5, 7, 6][: nodes.shape[1]]
        return Cells("quad" if block.type == "pixel" else "hexahedron", nodes[:, order].astype(np.intp))
    if block.type not in KINDS and not re.fullmatch(_SECOND_ORDER, block.type):
        raise refusal(path, f"has cells of type {block.type}. Export a mesh of first or second order.")
    return Cells(block.type.rstrip("0123456789"), nodes.astype(np.intp))


def _elements(path: Path, mesh: Any) -> Elements:
    return Elements(in_space(mesh.points), [cells_of(path, block) for block in mesh.cells])


def read_vtk(path: Path) -> Elements:
    """Each value of a whole-numbered array on the cells is a set, such as "material=2"."""
    with path.open("rb") as file:
        if re.search(rb"(?i)DATASET\s+STRUCTURED_POINTS", file.read(1000)):  # it would be a solid box
            raise refusal(path, "holds voxels, not a mesh. Save them as a TIFF stack, or as a raw volume.")
    mesh = parsed(path.suffix.lower()[1:], str(path))
    elements = _elements(path, mesh)
    for name, parts in mesh.cell_data.items():
        values = np.unique(np.concatenate([np.ravel(part) for part in parts]))
        scalar = all(np.size(part) == len(block.data) for part, block in zip(parts, mesh.cells, strict=True))
        if scalar and len(values) <= _MOST_VALUES and np.isfinite(values).all() and not (values % 1).any():
            for cells, part in zip(elements.cells, parts, strict=True):
                own = np.repeat(part, len(cells.nodes) // max(len(part), 1))  # for a polygon's triangles
                for value in map(int, np.unique(own)):
                    elements.add(cells.part(own == value), f"{name}={value}", value)
    return elements


def read_obj(path: Path) -> Elements:
    """meshio gets vertices and faces alone: it wants a normal for each vertex, and counts only forwards."""
    kept, count = [], 0
    for line in "\n".join(lines_of(path)).replace("\\\n", " ").split("\n"):
        key, *words = line.partition("#")[0].split() or [""]
        if key == "v":
            count += 1
            kept.append(f"v {' '.join(words[:3])}")
        elif key == "f":
            numbers = (int(word.partition("/")[0]) for word in words)
            kept.append("f " + " ".join(str(n if n >= 0 else count + 1 + n) for n in numbers))
    return (
        _elements(path, parsed("obj", io.StringIO("\n".join(kept))))
        if count
        else Elements(np.empty((0, 3)), [])
    )


def read_ply(path: Path) -> Elements:
    with path.open("rb") as file:
        header = file.read(10_000).partition(b"end_header")[0]
    claimed = sum(map(int, re.findall(rb"(?m)^element +\w+ +(\d+)", header)))
    if claimed > path.stat().st_size:
        raise refusal(path, f"claims {claimed:,} vertices and faces, but is cut short. Export it again.")
    return _elements(path, parsed("ply", str(path)))
