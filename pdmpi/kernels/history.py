"""A number for each bond, stored only for the nodes at which one is not zero."""

import mmap
import sys
from typing import Any

import numpy as np
from llvmlite import ir

from ..lattice import PACK
from .layout import Layout
from .llvm.jit import INT32, INT64, Code, shuffle
from .llvm.pack import Lanes, Pack

_SINGLE = ir.FloatType()
_SINGLE_BITS = -1 << 29  # of a double
_NO_RESERVE = 0x4000 * (sys.platform == "linux")  # MAP_NORESERVE


class History:
    """A node's entry of the field `rows` is its row of `values`, with a column for each bond as in a BondSet.

    Row 0 is all zeros, for the nodes that have none. A kernel takes the next free row when a node needs one.
    """

    def __init__(self, layout: Layout, bond_count: int) -> None:
        self.rows, self.used = layout.zeros(1, np.int32), np.ones(1, np.int32)
        # Room for every node, of which the system provides only the part that is written.
        size = (layout.owned.size + 1) * bond_count * 4
        room = mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE)
        self.values = np.frombuffer(room, np.float32).reshape(-1, bond_count)

    def append(self, values: np.ndarray) -> np.ndarray:
        """Stores some rows, and gives their numbers."""
        first = int(self.used[0])
        self.used += len(values)
        self.values[first : first + len(values)] = values
        return np.arange(first, first + len(values))


class HistoryAt:
    """Writes the code that reads and changes it, for a pack of nodes and some neighbouring columns."""

    def __init__(self, history: History, lanes: Lanes, node: ir.Value, column: ir.Value) -> None:
        self._history, self._lanes, self._node, self._column = history, lanes, node, column
        self._code: Code = lanes.code
        self._together = lanes.width // PACK

    def read(self) -> Any:
        code, emit, lanes = self._code, self._code.emit, self._lanes
        kind = ir.VectorType(INT32, PACK)
        rows = code.load(kind, code.address(self._history.rows), (self._node, 4))

        def gathered() -> ir.Value:
            width = 32 * self._together  # a node's columns, as one integer
            words = ir.VectorType(ir.IntType(width), PACK)(ir.Undefined)
            for node in map(INT32, range(PACK)):
                word = code.load(ir.IntType(width), *self._place(emit.extract_element(rows, node)))
                words = emit.insert_element(words, word, node)
            singles = emit.bitcast(words, ir.VectorType(_SINGLE, lanes.width))
            by_bond = np.arange(lanes.width).reshape(PACK, -1).T.ravel().tolist()
            return emit.fpext(shuffle(code, singles, singles, by_bond), lanes.kind)

        some = Pack(Lanes(code, PACK), emit.icmp_unsigned("!=", rows, kind([0] * PACK))).any()
        return Pack(lanes, code.choose(some, gathered, lambda: lanes.fill(0)))

    def rounded(self, values: Any) -> Any:
        """As it will be stored: towards zero, so that a bond at its largest strain is still being loaded."""
        emit, lanes, words = self._code.emit, self._lanes, ir.VectorType(INT64, self._lanes.width)
        bits = emit.and_(emit.bitcast(lanes.vector(values), words), words([_SINGLE_BITS] * lanes.width))
        return Pack(lanes, emit.bitcast(bits, lanes.kind))

    def write(self, which: Pack, values: Any) -> None:
        code, emit, history = self._code, self._code.emit, self._history
        singles = emit.fptrunc(self._lanes.vector(values), ir.VectorType(_SINGLE, self._lanes.width))
        spilled, left = emit.ptrtoint(code.variable(singles), INT64), code.variable(which.bits())
        kind = which.bits().type
        with code.loop(0, emit.zext(code.call(f"llvm.ctpop.i{kind.width}", kind, which.bits()), INT64)):
            bits = emit.load(left)
            emit.store(emit.and_(bits, emit.sub(bits, kind(1))), left)
            lane = emit.zext(emit.cttz(bits, ir.IntType(1)(0)), INT64)
            entry = code.address(history.rows), (self._node, 4), (emit.urem(lane, INT64(PACK)), 4)
            with emit.if_then(emit.icmp_unsigned("==", code.load(INT32, *entry), INT32(0))):
                code.store(free := code.load(INT32, code.address(history.used)), *entry)
                code.store(emit.add(free, INT32(1)), code.address(history.used))
            place = *self._place(code.load(INT32, *entry)), (emit.udiv(lane, INT64(PACK)), 4)
            code.store(code.load(_SINGLE, spilled, (lane, 4)), *place)

    def _place(self, row: ir.Value) -> tuple[Any, ...]:
        values = self._history.values
        return (
            self._code.address(values),
            (self._code.emit.zext(row, INT64), values.strides[0]),
            (self._column, 4),
        )
