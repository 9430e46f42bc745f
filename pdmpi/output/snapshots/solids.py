"""Where a run's rigid solids are, and the XDMF file through which ParaView shows them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as xml

import numpy as np

from pdmpi.case import Case
from pdmpi.case.modules import MODULES
from pdmpi.output.storage import files
from pdmpi.output.storage.history import read_history

from .xdmf import add_data, as_series


def solids_of(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Each with its centre at time zero, by name, from a case as a dict."""
    return {name: solid for module in MODULES for name, solid in module.solids(tables).items()}


def travel(history: Mapping[str, np.ndarray], name: str, step: int) -> np.ndarray:
    """A solid's, at a snapshot's step, which always has a row."""
    columns = (history.get(f"travel_{name}_{axis}") for axis in "xyz")
    return np.array([np.interp(step, history["step"], column) for column in columns if column is not None])


def write_solids(folder: Path, case: Case, steps: Iterable[int]) -> None:
    """One mesh of triangles for each snapshot. In 2D it lies in the plane z = 0, as the body does."""
    from scipy.spatial import ConvexHull, Delaunay

    d, history, meshes = case.dimension, read_history(folder / files.HISTORY), dict[str, Any]()
    for name, (solid, centre) in solids_of(case.to_dict()).items():
        middle = (np.array(case.domain.lower) + case.domain.upper) / 2
        reach = np.linalg.norm(middle - case.domain.lower) + np.linalg.norm(middle - centre)
        corners = solid.corners(float(reach)).T
        meshes[name] = corners + centre, (Delaunay if d == 2 else ConvexHull)(corners).simplices
    firsts = np.cumsum([0, *(len(corners) for corners, _ in meshes.values())])
    triangles = np.vstack([mesh[1] + first for mesh, first in zip(meshes.values(), firsts, strict=False)])
    grids = []
    for step in (step for step in steps if step in history.get("step", ())):  # earlier rows may be lost
        moves = np.repeat([travel(history, name, step) for name in meshes], np.diff(firsts), axis=0)
        points = np.vstack([corners for corners, _ in meshes.values()])
        grid = xml.Element("Grid", Name=f"step {step}", GridType="Uniform")
        xml.SubElement(grid, "Time", Value=repr(float(np.interp(step, history["step"], history["time"]))))
        _add(
            xml.SubElement(grid, "Topology", TopologyType="Triangle", NumberOfElements=str(len(triangles))),
            triangles,
        )
        _add(xml.SubElement(grid, "Geometry", GeometryType="XYZ"), np.pad(points, [(0, 0), (0, 3 - d)]))
        attribute = xml.SubElement(
            grid, "Attribute", Name="displacement", AttributeType="Vector", Center="Node"
        )
        _add(attribute, np.pad(moves, [(0, 0), (0, 3 - d)]))
        grids.append(xml.tostring(grid, encoding="unicode"))
    files.write_text(folder / files.SOLIDS, as_series(grids))


def _add(parent: xml.Element, values: np.ndarray) -> None:
    kind = "Int" if values.dtype.kind == "i" else "Float"
    add_data(parent, list(values.shape), "XML", " ".join(f"{value:.9g}" for value in values.flat), kind)
