"""Where a run's rigid solids are, and the XDMF file through which ParaView shows them."""

from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree as xml

import numpy as np

from pdmpi.case import Case
from pdmpi.case.modules import MODULES

from .xdmf import add_data


def solids_of(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Each with its centre at time zero, by name, from a case as a dict."""
    return {name: solid for module in MODULES for name, solid in module.solids(tables).items()}


def travel(history: Mapping[str, np.ndarray], name: str, step: int) -> np.ndarray:
    """A solid's, at a snapshot's step, which always has a row."""
    columns = (history.get(f"travel_{name}_{axis}") for axis in "xyz")
    return np.array([np.interp(step, history["step"], column) for column in columns if column is not None])


class Solids:
    """One mesh of triangles for them all. In 2D it lies in the plane z = 0, as the body does."""

    def __init__(self, case: Case) -> None:
        from scipy.spatial import ConvexHull, Delaunay

        self._counts, points, triangles = dict[str, int](), [], []
        for name, (solid, centre) in solids_of(case.to_dict()).items():
            middle = (np.array(case.domain.lower) + case.domain.upper) / 2
            reach = np.linalg.norm(middle - case.domain.lower) + np.linalg.norm(middle - centre)
            corners = solid.corners(float(reach)).T
            mesh = (Delaunay if case.dimension == 2 else ConvexHull)(corners)
            triangles.append(mesh.simplices + sum(self._counts.values()))
            points.append(corners + centre)
            self._counts[name] = len(corners)
        count = str(sum(map(len, triangles)))
        self._topology = xml.Element("Topology", TopologyType="Triangle", NumberOfElements=count)
        self._geometry = xml.Element("Geometry", GeometryType="XYZ")
        _add(self._topology, np.vstack(triangles))
        _add(self._geometry, _in_space(np.vstack(points)))

    def grid(self, history: Mapping[str, np.ndarray], step: int) -> str:
        grid = xml.Element("Grid", Name=f"step {step}", GridType="Uniform")
        xml.SubElement(grid, "Time", Value=repr(float(np.interp(step, history["step"], history["time"]))))
        grid.extend([self._topology, self._geometry])
        attribute = xml.SubElement(
            grid, "Attribute", Name="displacement", AttributeType="Vector", Center="Node"
        )
        moves = [travel(history, name, step) for name in self._counts]
        _add(attribute, _in_space(np.repeat(moves, list(self._counts.values()), axis=0)))
        return xml.tostring(grid, encoding="unicode")


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def _add(parent: xml.Element, values: np.ndarray) -> None:
    kind = "Int" if values.dtype.kind == "i" else "Float"
    add_data(parent, list(values.shape), "XML", " ".join(f"{value:.9g}" for value in values.flat), kind)
