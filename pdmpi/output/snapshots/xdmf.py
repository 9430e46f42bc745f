"""The XDMF index, through which ParaView and VisIt read the snapshots as a time series."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree as xml

from pdmpi.core.errors import CaseError
from pdmpi.output.storage import files

from .reader import Snapshot

_KINDS = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}


class Index:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._grids: dict[int, str] = {}

    def update(self) -> None:
        """List the snapshots that the folder holds."""
        known, self._grids = self._grids, {}
        for step, path in files.step_files(self._folder / files.FIELDS).items():
            try:
                self._grids[step] = known.get(step) or _grid(Snapshot(path))
            except (CaseError, OSError):  # it is being moved, just now
                continue
        files.write_text(self._folder / files.INDEX, as_series(self._grids.values()))


def as_series(grids: Iterable[str]) -> str:
    head = '<Xdmf Version="3.0"><Domain><Grid Name="pdmpi" GridType="Collection" CollectionType="Temporal">'
    return "\n".join(['<?xml version="1.0"?>', head, *grids, "</Grid></Domain></Xdmf>", ""])


def _grid(snapshot: Snapshot) -> str:
    # ParaView puts a 2D mesh in the YZ plane, so 2D is a 3D mesh one node thick. Everything goes z, y, x.
    flat = [0.0] * (3 - snapshot.dimension)
    shape = [1] * len(flat) + list(snapshot.shape)
    origin = flat + [low + snapshot.spacing / 2 for low in snapshot.lower[::-1]]
    grid = xml.Element("Grid", Name=f"step {snapshot.step}", GridType="Uniform")
    xml.SubElement(grid, "Time", Value=repr(snapshot.time))
    xml.SubElement(grid, "Topology", TopologyType="3DCoRectMesh", Dimensions=_listed(shape))
    geometry = xml.SubElement(grid, "Geometry", GeometryType="ORIGIN_DXDYDZ")
    for values in (origin, [snapshot.spacing] * 3):
        add_data(geometry, [3], "XML", _listed(values))
    for name, components in snapshot.stored_components.items():
        kind = _KINDS[components]
        attribute = xml.SubElement(grid, "Attribute", Name=name, AttributeType=kind, Center="Node")
        add_data(attribute, [*shape, *components], "HDF", f"{files.FIELDS}/{snapshot.path.name}:/{name}")
    xml.indent(grid)
    return xml.tostring(grid, encoding="unicode")


def add_data(parent: xml.Element, shape: list[int], form: str, text: str, kind: str = "Float") -> None:
    settings = {"Dimensions": _listed(shape), "NumberType": kind, "Precision": "8", "Format": form}
    xml.SubElement(parent, "DataItem", settings).text = text


def _listed(values: list) -> str:
    return " ".join(map(str, values))
