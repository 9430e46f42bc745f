"""Reads a mesh of any format, and checks what all have in common."""

from pathlib import Path

import numpy as np

from . import through_meshio
from .abaqus import read_abaqus
from .elements import Cells, Elements
from .exodus import read_exodus
from .files import reading, refusal, require_small
from .gmsh import read_gmsh
from .stl import read_stl


def _stl(path: Path) -> Elements:
    points = read_stl(path).reshape(-1, 3)
    return Elements(points, [Cells("triangle", np.arange(len(points)).reshape(-1, 3))])


_READERS = {
    ".stl": ("STL", _stl),
    ".msh": ("a Gmsh mesh", read_gmsh),
    ".inp": ("an Abaqus input file", read_abaqus),
    ".obj": ("an OBJ surface", through_meshio.read_obj),
    ".ply": ("a PLY surface", through_meshio.read_ply),
    ".vtk": ("a VTK mesh", through_meshio.read_vtk),
    ".vtu": ("a VTK mesh", through_meshio.read_vtk),
}


def read_mesh(path: Path) -> Elements:
    what, read = _READERS.get(path.suffix.lower(), ("an Exodus mesh", read_exodus))
    with reading(path, what):
        require_small(path)
        mesh = read(path)
    if mesh.dimension < 2:
        raise refusal(
            path,
            "holds no volumes or surfaces. Mesh the part first; in Gmsh, put it in a physical group, since"
            " only those are saved. Points alone can be given as a list, x y z block volume, in a .txt file.",
        )
    for cells in [*mesh.cells, *(cells for own in mesh.sets.values() for cells in own)]:
        if cells.nodes.size and not 0 <= cells.nodes.min() <= cells.nodes.max() < len(mesh.points):
            raise refusal(path, "has elements or sets whose nodes it does not hold. Export it again.")
    if not (abs(bounds := mesh.bounds()).max() < 1e39 and np.ptp(bounds, axis=0).max() > 1e-30):
        raise refusal(path, "has coordinates that are not finite, or no extent. Export it again.")
    for cells in mesh.body():
        if cells.is_quadratic:
            ends, middles = mesh.points[cells.edges()], mesh.points[cells.middles()]
            edges = ends[:, :, 1] - ends[:, :, 0]
            along = ((middles - ends.mean(axis=2)) * edges).sum(axis=-1)
            if (abs(along) > 0.45 * (edges**2).sum(axis=-1)).any():
                raise refusal(
                    path, "has middle nodes that are not along their edges. Export it in first order."
                )
    return mesh
