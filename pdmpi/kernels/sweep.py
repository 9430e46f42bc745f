"""The one traversal of the stencil, which every bond law and every quantity goes through.

Each node sums over its own bonds in a fixed order, with the sums held in registers. A pair is thus visited
from both ends, but no node writes to another: the bits do not depend on where the ranks cut the lattice,
and a rank can work on its interior while its ghosts are on their way.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir

from ..lattice import PACK, Box
from .bondset import ALL, NONE, BondSet
from .history import History, HistoryAt
from .llvm.jit import BYTE, DOUBLE, INT32, INT64, Code, Kernel, address, join, splat, split
from .llvm.pack import Lanes, Pack
from .medium import Medium, bond_kinds

TOGETHER = 2  # bonds of each node in flight, to hide the polynomial's latency; every kind has an even number
_WORD = ir.IntType(PACK * TOGETHER)
_TABLE_ROWS = 64
_PLACING = 10  # a kernel's first arguments: where its sums go, their strides, and the ends of its three loops
_TILE_BYTES = 400_000  # of the rows that a band of rows reads from nearby planes; they stay in the L2 cache
FEW_BONDS = 2_000_000  # below this, a loop for each kind of bond takes longer to compile than it saves


class Visit(Lanes):
    """A pack of nodes and some bonds of theirs. An array over the bonds turns into a table look-up."""

    def __init__(self, site: "_Site", columns: np.ndarray, turn: ir.Value) -> None:
        super().__init__(site.code, PACK * TOGETHER)
        self._site, self._turn = site, turn
        self._column = self.code.index(columns[0], turn)
        self._table, self._rows = np.zeros((_TABLE_ROWS, len(columns))), dict[bytes, int]()
        self._table_address = self.code.address(self._table)
        stencil, bonds = site.medium.law.stencil, site.medium.order[columns]
        self.xi, self.length, self.weight = (
            list(stencil.xi[:, bonds]),
            stencil.lengths[bonds],
            stencil.weights[bonds],
        )
        shifts = site.medium.layout.strides @ stencil.offsets[:, bonds]
        self._shifts = self._look_up(shifts, INT64)  # from a node to its neighbours, along a field

    def fold(self, constant: Any) -> Any:
        if isinstance(constant, np.ndarray) and np.all(constant == constant.flat[0]):
            return constant.flat[0]
        return constant

    def fill(self, constant: Any) -> ir.Value:
        if not isinstance(constant, np.ndarray):
            return super().fill(constant)
        return join(self.code, [splat(self.code, value, PACK) for value in self._look_up(constant, DOUBLE)])

    def _look_up(self, values: np.ndarray, kind: ir.Type) -> list[ir.Value]:
        row = self._rows.setdefault(values.tobytes(), len(self._rows))
        self._table[row] = values.view(np.float64)
        starts = [8 * (row * len(values) + bond) for bond in range(TOGETHER)]
        return [self.code.load(kind, self._table_address, start, (self._turn, 8)) for start in starts]

    def _start(self, field: ir.Value | np.ndarray, component: int) -> ir.Value:
        base = self.code.address(field) if isinstance(field, np.ndarray) else field
        return self.code.pointer(BYTE, base, (self._site.field_size, 8 * component), (self._site.at, 8))

    def ends(self, field: ir.Value | np.ndarray, component: int = 0) -> tuple[Any, Any]:
        """A field's values at the nodes, and at their neighbours."""
        start, kind = self._start(field, component), ir.VectorType(DOUBLE, PACK)
        own, *others = (self.code.load(kind, start, (shift, 8)) for shift in (0, *self._shifts))
        return Pack(self, join(self.code, [own] * TOGETHER)), Pack(self, join(self.code, others))

    def member(self, bonds: BondSet) -> Any:
        word = self.code.load(_WORD, self._site.masks(bonds), (self._column, 2))
        return Pack(self, self.code.emit.bitcast(word, ir.VectorType(ir.IntType(1), self.width)))

    def seldom(self, which: Any) -> AbstractContextManager[Any]:
        """A block that runs only if some lane is true."""
        return self.code.emit.if_then(which.any(), likely=False)

    def remove(self, bonds: BondSet, which: Any) -> None:
        self.code.store((self.member(bonds) & ~which).bits(), self._site.masks(bonds), (self._column, 2))

    def history(self, history: History) -> HistoryAt:
        return HistoryAt(history, self, self._site.at, self._column)

    def add(self, field: np.ndarray, component: int, values: Any) -> None:
        """To the nodes' own entries of a field."""
        start, nodes = self._start(field, component), Lanes(self.code, PACK)
        own = Pack(nodes, self.code.load(nodes.kind, start))
        self.code.store(sum(_split(self, nodes, values), own).vector, start)

    def between(self, zones: np.ndarray, table: np.ndarray) -> Any:
        """table[the node's zone, the neighbour's zone]"""
        code, emit, wide = self.code, self.code.emit, ir.VectorType(INT32, PACK)
        own, *others = (
            emit.zext(code.load(ir.VectorType(BYTE, PACK), code.address(zones), self._site.at, shift), wide)
            for shift in (0, *self._shifts)
        )
        pairs = join(code, [emit.add(emit.mul(own, wide([len(table)] * PACK)), other) for other in others])
        base, first = code.address(table), emit.extract_element(pairs, INT32(0))

        def entry(pair: ir.Value) -> ir.Value:
            return code.load(DOUBLE, base, (emit.zext(pair, INT64), 8))

        def lane_by_lane() -> ir.Value:
            spilled, gathered = code.variable(pairs), code.variable(self.fill(0))
            with code.loop(0, self.width) as lane:
                pair = code.load(INT32, emit.ptrtoint(spilled, INT64), (lane, 4))
                code.store(entry(pair), emit.ptrtoint(gathered, INT64), (lane, 8))
            return emit.load(gathered)

        mixed = Pack(self, emit.icmp_unsigned("!=", pairs, splat(code, first, self.width))).any()
        return Pack(self, code.choose(mixed, lane_by_lane, lambda: splat(code, entry(first), self.width)))


class _Site:
    """One pack of nodes: where it lies in a field, and its slots."""

    def __init__(self, code: Code, medium: Medium, plane: ir.Value, row: ir.Value, pack: ir.Value) -> None:
        self.code, self.medium, layout = code, medium, medium.layout
        self.field_size = code.parameter("field size", layout.size)

        def steps(array: str, strides: Any) -> list[tuple[ir.Value, ir.Value]]:
            pairs = zip(("plane", "row"), (plane, row), strides, strict=False)
            return [(count, code.parameter((array, name), stride)) for name, count, stride in pairs]

        first = code.parameter("first node", int(layout.flat(np.array(layout.owned.lower))))
        self.at = code.index(first, *steps("field", layout.strides[list(layout.lattice.axes)]), (pack, PACK))
        slot_at = *steps("slots", medium.initial.slots.strides), (pack, medium.initial.slots.itemsize)
        self.slots = {
            bonds: code.emit.zext(code.load(INT32, code.address(bonds.slots), *slot_at), INT64)
            for bonds in vars(medium).values()
            if isinstance(bonds, BondSet)
        }

    def masks(self, bonds: BondSet) -> ir.Value:
        return self.code.index(self.code.address(bonds.masks), (self.slots[bonds], bonds.masks.strides[0]))


class Sweep:
    """A kernel that adds up, for each node, the `outputs` values of `terms(visit, *fields)` over its bonds.

    The terms must vanish for bonds outside `over`, which are skipped where that saves time. Terms that
    read a field need it, since it also keeps them from reading beyond the block.
    With `largest`, it takes their maximum instead, and includes bonds that have no weight.
    """

    def __init__(
        self,
        medium: Medium,
        terms: Callable[..., Sequence[Any]],
        over: BondSet | None,
        fields: int,
        outputs: int,
        largest: bool = False,
    ) -> None:
        self._medium, self._terms, self._over, self.outputs = medium, terms, over, outputs
        self._combine: Any = np.maximum if largest else np.add
        kinds = bond_kinds(medium.law.stencil)[medium.order]
        if medium.layout.lattice.box.size * len(kinds) < FEW_BONDS:
            kinds = np.sign(kinds)
        self._groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds) if kind or largest]
        self._kernel = Kernel(self._write, _PLACING + fields)
        self._placings: dict[Box, tuple[int, tuple[int, ...]]] = {}

    def __call__(self, box: Box, *fields: np.ndarray) -> np.ndarray:
        """The sums (outputs, [nz,] ny, nx) on a box of whole owned rows."""
        sums = self._medium.layout.scratch(self.outputs, box)
        self._kernel(sums, *self._placing(box, sums), *fields)
        return sums

    def fill(self, out: np.ndarray, box: Box, *fields: np.ndarray) -> None:
        """Put the sums on a box of whole owned packs into a field."""
        if not (placing := self._placings.get(box)):
            view = self._medium.layout.view(out, box)
            placing = self._placings[box] = address(view) - address(out), self._placing(box, view)
        self._kernel.run(address(out) + placing[0], *placing[1], *map(address, fields))

    def _placing(self, box: Box, sums: np.ndarray) -> tuple[int, ...]:
        layout = self._medium.layout
        ends = (end for span in (*layout.rows(box), layout.packs(box)) for end in (span.start, span.stop))
        return (*layout.in_memory_order(sums).strides[:3], *ends)

    def _write(self, code: Code, out: ir.Value, *arguments: ir.Value) -> None:
        *strides, first_plane, end_plane, first_row, end_row, first_pack, end_pack = arguments[: _PLACING - 1]
        fields = arguments[_PLACING - 1 :]
        emit, nodes = code.emit, Lanes(code, PACK)
        rows = code.parameter("band", self._band_rows(len(fields)))
        with (
            code.loop(first_row, end_row, rows) as band,
            code.loop(first_plane, end_plane) as plane,
            code.loop(band, code.call("llvm.smin.i64", INT64, code.index(band, rows), end_row)) as row,
            code.loop(first_pack, end_pack) as pack,
        ):
            site = _Site(code, self._medium, plane, row, pack)
            totals = [code.variable(nodes.fill(0)) for _ in range(self.outputs)]
            slot = site.slots[self._over] if self._over else INT64(ALL)
            with emit.if_then(emit.icmp_unsigned("!=", slot, INT64(NONE))):
                for columns in self._groups:
                    self._write_bonds(site, columns, totals, fields)
            for component, total in enumerate(totals):
                steps = (INT64(component), emit.sub(plane, first_plane), emit.sub(row, first_row))
                along = emit.sub(pack, first_pack), 8 * PACK
                code.store(emit.load(total), out, *map(emit.mul, steps, strides), along)

    def _band_rows(self, fields: int) -> int:
        layout, reach = self._medium.layout, self._medium.law.stencil.reach
        row_bytes = 8 * PACK * layout.packs_per_row * layout.lattice.dimension * max(fields, 1)
        return max(_TILE_BYTES // (row_bytes * (2 * reach + 1)) - 2 * reach, 2 * reach)

    def _write_bonds(self, site: _Site, columns: np.ndarray, totals: list[ir.Value], fields: Any) -> None:
        code, emit, nodes = site.code, site.code.emit, Lanes(site.code, PACK)
        with code.loop(0, len(columns), TOGETHER) as turn:
            visit = Visit(site, columns, turn)
            with emit.if_then(visit.member(self._over).any(), likely=True) if self._over else nullcontext():
                for total, term in zip(totals, self._terms(visit, *fields), strict=True):
                    value = reduce(
                        self._combine, _each_bond(visit, nodes, term), Pack(nodes, emit.load(total))
                    )
                    emit.store(value.vector, total)


def _each_bond(visit: Visit, nodes: Lanes, term: Any) -> list[Any]:
    """A term, split into one pack of nodes for each bond. A product stays one, so that its sum is fused."""
    if isinstance(term, Pack) and term.factors:
        return [
            a * b for a, b in zip(*(_split(visit, nodes, factor) for factor in term.factors), strict=True)
        ]
    return _split(visit, nodes, term) if isinstance(term, Pack) or np.any(term) else []


def _split(visit: Visit, nodes: Lanes, value: Any) -> list[Pack]:
    return [Pack(nodes, part) for part in split(visit.code, visit.vector(value), PACK)]
