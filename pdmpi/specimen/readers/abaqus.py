"""Abaqus meshes, with their instances, sets and surfaces.

meshio keeps only the last part's nodes, leaves instances unmoved, gives sets to the wrong blocks, and knows
neither surfaces nor most plane elements.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .abaqus_deck import Card, read_deck
from .elements import Cells, Elements, vertices
from .files import refusal

_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge", 8: "hexahedron", 20: "hexahedron"}
_PLANES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_FAMILIES = {  # the group is the number of nodes
    r"(?:D?C3D|COH3D|SC)(\d+).*": _SOLIDS | {27: "hexahedron"},
    r"(?:CP[SE]G?|DC2D|COH2D|S|M3D|STRI)(\d).*": _PLANES,
    r"T[23]D(\d).*": {2: "line", 3: "line"},
}
_NO_MATERIAL = r"R[23]D\d|RB[23]D2|MASS|ROTARYI|SPRING.*|DASHPOT.*|CONN.*|DCOUP.*|SFM3D.*"
# Which of `Cells.sides` are S1, S2, ...
_FACES = {"tetra": "3012", "pyramid": "40123", "wedge": "34012", "hexahedron": "450123"}
_MAKERS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT"}


class _Part:
    """An instance, or what stands outside all. Nodes and elements go by the file's own numbers."""

    def __init__(self) -> None:
        self.points: dict[int, list[float]] = {}
        self.blocks: list[tuple[np.ndarray, Cells]] = []
        self.sets: dict[str, dict[str, list[tuple[_Part, np.ndarray]]]] = {
            kind: defaultdict(list) for kind in ("NSET", "ELSET")
        }
        self.faces: list[tuple[str, _Part, np.ndarray, int]] = []  # the surface, elements and their side
        self.placement: list[list[float]] = []

    def cells(self, numbers: np.ndarray) -> list[Cells]:
        return [cells.part(np.isin(own, numbers)) for own, cells in self.blocks]


def read_abaqus(path: Path) -> Elements:
    parts = {"": _Part()}
    for name, card in _instanced(path, read_deck(path)[0]):
        try:
            _take(card, parts.setdefault(name, _Part()), parts)
        except (ValueError, OverflowError) as error:
            raise refusal(path, f"cannot be read at {card.place}: {str(error)[:200]}.") from error
    return _assembled(parts)


def _instanced(path: Path, cards: list[Card]) -> Iterator[tuple[str, Card]]:
    """Each card with the name of its instance. A part's cards come again for each of its instances."""
    library: dict[str, list[Card]] = {}
    part, instance = None, ""
    for card in cards:
        name = card.options.get("NAME", "").upper()
        if card.keyword in ("PART", "ENDPART"):
            part = library.setdefault(name, []) if card.keyword == "PART" else None
        elif part is not None:
            part.append(card)
        elif card.keyword == "INSTANCE":
            if (own := library.get(card.options.get("PART", "").upper())) is None:
                raise refusal(path, f"does not hold the part of {card.place}. Write the whole model.")
            yield from ((instance := name, each) for each in [card, *own])
        elif card.keyword == "ENDINSTANCE":
            instance = ""
        else:
            yield instance, card
    if part is not None or instance:
        raise refusal(path, "is cut short: a part or an instance never ends. Write it again.")
    if not any(card.keyword == "INSTANCE" for card in cards):
        yield from ((name, card) for name, own in library.items() for card in own)


def _take(card: Card, part: _Part, parts: dict[str, _Part]) -> None:
    options, rows = card.options, card.rows
    match card.keyword:
        case "INSTANCE":
            part.placement = [list(map(float, row)) for row in rows]
            if [len(row) for row in rows] not in ([], [3], [7], [3, 7]):
                raise ValueError("it needs a translation of 3 numbers, and then a rotation of 7")
        case "NODE":
            if options.get("SYSTEM", "R").upper() != "R":
                raise ValueError("give the nodes in Cartesian coordinates")
            points = {int(row[0]): [_real(x) for x in [*row[1:], "", "", ""][:3]] for row in rows}
            part.points |= points
            if "NSET" in options:
                part.sets["NSET"][options["NSET"].upper()].append((part, np.array(list(points), np.int64)))
        case "ELEMENT" if not re.fullmatch(_NO_MATERIAL, form := options.get("TYPE", "").upper()):
            kind, count = _kind(form)
            numbers = np.array([int(field) for row in rows for field in row if field], np.int64)
            if len(numbers) % (count + 1):
                raise ValueError(f"each {form} needs its number and {count} nodes")
            table = numbers.reshape(-1, count + 1)
            nodes = table[:, [1, 3, 2]] if (kind, count) == ("line", 3) else table[:, 1:]
            part.blocks.append((table[:, 0], Cells(kind, nodes)))
            if "ELSET" in options:
                part.sets["ELSET"][options["ELSET"].upper()].append((part, table[:, 0]))
        case "ELEMENT":  # a rigid part or a spring, which other sets may name
            part.sets["ELSET"].setdefault(options.get("ELSET", "").upper(), [])
        case "NSET" | "ELSET" as kind:
            if (home := parts.get(options["INSTANCE"].upper()) if "INSTANCE" in options else part) is None:
                raise ValueError("there is no such instance")
            part.sets[kind][options.get(kind, "").upper()] += _listed(card, home, parts)
        case "SURFACE" if (form := options.get("TYPE", "ELEMENT").upper()) in ("ELEMENT", "NODE"):
            name = options.get("NAME", "").upper()
            for first, side, *_ in ([*row, ""] for row in rows):
                members = _members(first, "NSET" if form == "NODE" else "ELSET", part, parts)
                if form == "NODE":
                    part.sets["NSET"][name] += members
                else:  # with no side, all that are free
                    number = int(side[1]) if re.fullmatch(r"[SsEe][1-6]", side) else 0
                    part.faces += [(name, home, numbers, number) for home, numbers in members]
        case keyword if keyword in _MAKERS and (rows or keyword != "SYSTEM"):
            raise ValueError("it makes or moves nodes or elements; write the mesh out in full")


def _real(field: str) -> float:
    return float(field.lower().replace("d", "e") or 0)


def _kind(form: str) -> tuple[str, int]:
    if beam := re.fullmatch(r"B[23]([123]).*", form):
        return "line", 3 if beam[1] == "2" else 2
    for pattern, kinds in _FAMILIES.items():
        if (found := re.fullmatch(pattern, form)) and int(found[1]) in kinds:
            return kinds[int(found[1])], int(found[1])
    raise ValueError(f"elements of type {form!r} are not read; use solid, plane-stress or plane-strain ones")


def _listed(card: Card, home: _Part, parts: dict[str, _Part]) -> list[tuple[_Part, np.ndarray]]:
    if card.keyword == "NSET" and "ELSET" in card.options:
        owners = _members(card.options["ELSET"], "ELSET", home, parts)
        return [(part, cells.nodes.ravel()) for part, numbers in owners for cells in part.cells(numbers)]
    if "GENERATE" in card.options:
        known = (
            [np.array(list(home.points), np.int64)] if card.keyword == "NSET" else [n for n, _ in home.blocks]
        )
        spans = [[*map(int, row), 1][:3] for row in card.rows]
        if any(len(span) < 3 or span[2] < 1 for span in spans):
            raise ValueError("each row needs a first number, a last one and a step")
        return [(home, n[(n >= a) & (n <= b) & ((n - a) % step == 0)]) for a, b, step in spans for n in known]
    fields = [field for row in card.rows for field in row if field]
    named = (_members(field, card.keyword, home, parts) for field in set(fields) if not field.isdecimal())
    numbers = np.array([int(field) for field in fields if field.isdecimal()], np.int64)
    # By identity, so that sets which hold each other cannot double in length with each card.
    return [(home, numbers), *{id(member): member for members in named for member in members}.values()]


def _members(field: str, kind: str, part: _Part, parts: dict[str, _Part]) -> list[tuple[_Part, np.ndarray]]:
    """From a number or a set's name, either perhaps after an instance's."""
    instance, _, name = field.upper().rpartition(".")
    part, name = (parts[instance], name) if instance and instance in parts else (part, field.upper())
    if name.isdecimal():
        return [(part, np.array([int(name)], np.int64))]
    if name not in part.sets[kind]:
        raise ValueError(f"{field!r} is neither a number nor an earlier set")
    return part.sets[kind][name]


def _placed(part: _Part, points: np.ndarray) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    for row in map(np.array, part.placement):
        if len(row) == 3:
            points = points + row
        elif row[6]:
            axis = (row[3:6] - row[:3]) / np.linalg.norm(row[3:6] - row[:3])
            points = Rotation.from_rotvec(axis * row[6], degrees=True).apply(points - row[:3]) + row[:3]
    return points


def _assembled(parts: dict[str, _Part]) -> Elements:
    numbers = {part: np.array(sorted(part.points), np.int64) for part in parts.values()}
    starts = dict(zip(numbers, np.cumsum([0, *map(len, numbers.values())]), strict=False))

    def indexed(part: _Part, cells: Cells) -> Cells:
        if not (known := np.isin(cells.nodes, numbers[part])).all():
            raise ValueError(f"it uses node {cells.nodes[~known][0]}, which it does not hold")
        return Cells(cells.kind, starts[part] + np.searchsorted(numbers[part], cells.nodes))

    points = [_placed(p, np.reshape([p.points[n] for n in own], (-1, 3))) for p, own in numbers.items()]
    mesh = Elements(np.vstack(points), [indexed(part, cells) for part in numbers for _, cells in part.blocks])
    for instance, part in parts.items():
        prefix = instance and f"{instance}."
        for kind, sets in part.sets.items():
            for name, home, own in ((name, *member) for name, members in sets.items() for member in members):
                for cells in [vertices(own)] if kind == "NSET" else home.cells(own):
                    mesh.add(indexed(home, cells), prefix + name)
        for name, home, own, side in part.faces:
            for cells in home.cells(own):
                order = _FACES.get(cells.kind, "0123")
                faces = cells.sides()[int(order[side - 1])] if side else cells
                mesh.add(indexed(home, faces), prefix + name)
    return mesh
