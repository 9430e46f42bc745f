"""The XDMF index, through which ParaView and VisIt read the snapshots as a time series."""

from xml.etree import ElementTree as xml

from pdmpi.output.storage import files

from .reader import Snapshot

_KINDS = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}


def grid_of(snapshot: Snapshot) -> str:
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
