"""Gmsh's meshes, whose sets are the physical groups."""

import io
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .elements import Elements, in_space
from .files import lines_of, refusal
from .text import decoded
from .through_meshio import cells_of, parsed

_WORDS = ("point", "curve", "surface", "volume")  # a group with no name is "surface_3", say
# meshio leaves these in Gmsh's own order.
_MIDDLES = {"wedge18": [6, 9, 7, 12, 14, 13, 8, 10, 11], "pyramid14": [5, 8, 10, 6, 7, 9, 11, 12]}


def read_gmsh(path: Path) -> Elements:
    """meshio gets no groups: it keeps only one for each entity, and fails where an entity has none."""
    data = path.read_bytes()
    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:1000]):
        data = "".join(f"{text}\n" for line in lines_of(path) if (text := line.strip())).encode()
    if not (form := re.search(rb"\$MeshFormat\s+(2\S*|4\.1) ([01]) (\d)", data[:1000])):
        raise refusal(
            path, "is not in Gmsh's format 2.2 or 4.1. Save it in one of those; Fluent's is not read."
        )
    if b"$EndElements" not in data:
        raise refusal(path, "is cut short, or has no elements. Mesh the part, and save it again.")
    if b"$PartitionedEntities" in data:
        raise refusal(path, "is partitioned. Save it whole, since pdmpi shares out the lattice itself.")
    for count in re.findall(rb"\$(?:Nodes|Elements)\n(\d[\d ]*)\n", data):
        if max(map(int, count.split()[:2])) > len(data):
            raise refusal(path, "claims more nodes or elements than it holds. Save it again.")
    data, listed = _without(data, b"PhysicalNames")
    data, entities = _without(data, b"Entities")
    found = re.findall(r'(\d) +(\d+) +"(.*)"', decoded(listed) or "")
    names = {(int(dimension), int(tag)): name for dimension, tag, name in found}
    groups = _groups(entities, form[2] == b"1", int(form[3])) if entities else {}
    with tempfile.NamedTemporaryFile(suffix=".msh") as copy:
        copy.write(data)
        copy.flush()
        mesh = parsed("gmsh", copy.name)
    elements = Elements(in_space(mesh.points), [cells_of(path, block) for block in mesh.cells])
    for cells, block in zip(elements.cells, mesh.cells, strict=True):
        if order := _MIDDLES.get(block.type):
            cells.nodes[:, min(order) : max(order) + 1] = cells.nodes[:, order]
    key = "gmsh:geometrical" if form[1] == b"4.1" else "gmsh:physical"
    for cells, tags in zip(elements.cells, mesh.cell_data.get(key, ()), strict=False):
        d = cells.dimension
        for tag in np.unique(tags).tolist():
            for group in filter(None, groups.get((d, tag), ()) if form[1] == b"4.1" else [tag]):
                name = names.get((d, abs(group)), f"{_WORDS[d]}_{abs(group)}")  # a sign is an orientation
                elements.add(cells.part(tags == tag), name, abs(group))
    return elements


def _without(data: bytes, name: bytes) -> tuple[bytes, bytes]:
    """All but a section, and its content."""
    before, _, rest = data.partition(b"$%s\n" % name)
    content, _, after = rest.partition(b"$End%s\n" % name)
    return before + after, content


def _groups(section: bytes, binary: bool, size: int) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each entity, by its dimension and its own tag."""
    stream, words = io.BytesIO(section), iter(section.split())

    def take(count: int, dtype: str) -> list:
        if count > len(section):
            raise ValueError("it claims more entities than it holds")
        if binary:
            return np.frombuffer(stream.read(count * np.dtype(dtype).itemsize), dtype, count).tolist()
        read: Callable = float if dtype == "f8" else int
        return [read(next(words)) for _ in range(count)]

    groups = {}
    for dimension, count in enumerate(take(4, f"u{size}")):
        for _ in range(count):
            (tag,), _ = take(1, "i4"), take(6 if dimension else 3, "f8")
            groups[dimension, tag] = take(take(1, f"u{size}")[0], "i4")
            if dimension:  # what bounds it
                take(take(1, f"u{size}")[0], "i4")
    return groups
