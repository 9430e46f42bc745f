"""Exodus II meshes, straight from netCDF: meshio drops the blocks' names and all side sets."""

from pathlib import Path
from typing import Any

import numpy as np

from .elements import Cells, Elements, in_space, vertices
from .files import refusal
from .text import decoded

_KINDS = {"HEX": "hexahedron", "TET": "tetra", "WED": "wedge", "PYR": "pyramid", "QUA": "quad", "SHE": "quad"}
_KINDS |= {"TRI": "triangle", "BAR": "line", "BEA": "line", "TRU": "line", "SPH": "vertex", "CIR": "vertex"}
# Exodus numbers the upright edges before those of the top.
_ORDERS = {
    ("hexahedron", 20): [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
    ("wedge", 15): [*range(9), 12, 13, 14, 9, 10, 11],
}


def read_exodus(path: Path) -> Elements:
    import netCDF4
    from scipy.io import netcdf_file

    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        data = file.variables
        # netCDF gives zeros for what a file lacks. One that is built on HDF5 may be compressed.
        claimed = sum(own.size * np.dtype(own.dtype).itemsize for own in data.values())
        if claimed > path.stat().st_size * (1 if file.data_model.startswith("NETCDF3") else 1000):
            raise refusal(path, f"claims {claimed:,} bytes, but is cut short. Export it again.")
        if file.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"):
            netcdf_file(path, mmap=True).close()  # which fails if even a byte is missing
        points = (
            data["coord"][:]
            if "coord" in data
            else [data[f"coord{a}"][:] for a in "xyz" if f"coord{a}" in data]
        )
        mesh = Elements(in_space(np.transpose(points)), [])
        for index, name, number in _listed(data, "eb", "connect", "block"):
            mesh.cells.append(cells := _cells(path, data[f"connect{index}"]))
            mesh.add(cells, name, number)
        for index, name, number in _listed(data, "ns", "node_ns", "nodelist"):
            mesh.add(vertices(data[f"node_ns{index}"][:] - 1), name, number)
        for index, name, number in _listed(data, "ss", "elem_ss", "surface"):
            owners, sides = data[f"elem_ss{index}"][:] - 1, data[f"side_ss{index}"][:] - 1
            for cells in mesh.cells:  # elements are numbered through the blocks
                own = (owners >= 0) & (owners < len(cells.nodes))
                for side, faces in enumerate(cells.part(owners[own]).sides()):
                    mesh.add(faces.part(sides[own] == side), name, number)
                owners = owners - len(cells.nodes)
    return mesh


def _listed(data: Any, prefix: str, variable: str, word: str) -> list[tuple[int, str, int]]:
    """The index, name and number of each block or set. One with no name is called as Peridigm calls it."""
    indices = sorted(int(key[len(variable) :]) for key in data if key.rstrip("0123456789") == variable)
    numbers = data[f"{prefix}_prop1"][:].tolist() if f"{prefix}_prop1" in data else []
    if len(numbers) < max(indices, default=0) or len(set(numbers)) < len(numbers):
        numbers = list(range(1, max(indices, default=0) + 1))
    rows = data[f"{prefix}_names"][:] if f"{prefix}_names" in data else ()
    names = dict(enumerate((decoded(row.tobytes().partition(b"\0")[0]) or "").strip() for row in rows))
    return [(i, names.get(i - 1) or f"{word}_{numbers[i - 1]}", numbers[i - 1]) for i in indices]


def _cells(path: Path, block: Any) -> Cells:
    if not (kind := _KINDS.get(block.elem_type[:3].upper())):
        raise refusal(path, f"has elements of type {block.elem_type}. Export tetrahedra or hexahedra, say.")
    nodes = block[:].astype(np.intp) - 1
    if kind == "tetra" and nodes.shape[1] == 8:  # the others are in the faces
        nodes = nodes[:, :4]
    order = next((own for (its, n), own in _ORDERS.items() if its == kind and nodes.shape[1] >= n), None)
    return Cells(kind, nodes[:, order] if order else nodes)
