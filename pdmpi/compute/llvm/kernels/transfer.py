"""Between a vector field and the motions of rigid aggregates of its nodes."""

from itertools import combinations
from typing import Any

import numpy as np
from llvmlite import ir

from pdmpi.compute.llvm.jit import INT32, INT64, SINGLE, Code, Kernel
from pdmpi.compute.llvm.pack import Lanes, Pack


class Transfer:
    """An aggregate's unknowns are its translations, and then its rotations; they are a row of an array.

    `labels` (size,) are the nodes' rows, and `levers` (d, size) their places in them. Row 0 is for no node.
    """

    def __init__(self, size: int, d: int) -> None:
        self.labels, self.levers = np.zeros(size, np.int32), np.zeros((d, size), np.float32)
        self._planes = list(combinations(range(d), 2))
        self._gather, self._spread = Kernel(self._write_gather, 2), Kernel(self._write_spread, 4)

    def gather(self, field: np.ndarray, loads: np.ndarray) -> None:
        """Add the field's forces and moments to the aggregates'."""
        self._gather.run(field.ctypes.data, loads.ctypes.data)

    def spread(self, motions: np.ndarray, field: np.ndarray, diagonal: np.ndarray, out: np.ndarray) -> None:
        """out = the aggregates' motion + field / diagonal"""
        self._spread.run(*(array.ctypes.data for array in (motions, field, diagonal, out)))

    def _write_gather(self, code: Code, field: ir.Value, loads: ir.Value) -> None:
        with code.loop(0, code.parameter("size", len(self.labels))) as node:
            levers, row = self._node(code, node, loads)
            forces = [_read(code, field, *self._entry(code, node, axis)) for axis in range(len(levers))]
            moments = [levers[a] * forces[b] - levers[b] * forces[a] for a, b in self._planes]
            for mode, load in enumerate(forces + moments):
                code.store((_read(code, row, 8 * mode) + load).vector, row, 8 * mode)

    def _write_spread(
        self, code: Code, motions: ir.Value, field: ir.Value, diagonal: ir.Value, out: ir.Value
    ) -> None:
        with code.loop(0, code.parameter("size", len(self.labels))) as node:
            levers, row = self._node(code, node, motions)
            moves = [_read(code, row, 8 * axis) for axis in range(len(levers))]
            for mode, (a, b) in enumerate(self._planes, len(levers)):
                turn = _read(code, row, 8 * mode)
                moves[a], moves[b] = moves[a] - turn * levers[b], moves[b] + turn * levers[a]
            for axis, move in enumerate(moves):
                entry = self._entry(code, node, axis)
                code.store(
                    (move + _read(code, field, *entry) / _read(code, diagonal, *entry)).vector, out, *entry
                )

    def _node(self, code: Code, node: ir.Value, rows: ir.Value) -> tuple[list[Pack], ir.Value]:
        """Its lever, and its aggregate's row."""
        d, lanes = len(self.levers), Lanes(code, 1, SINGLE)
        label = code.emit.zext(code.load(INT32, code.address(self.labels), (node, 4)), INT64)
        entries = (self._entry(code, node, axis, 4) for axis in range(d))
        levers = [lanes.read(code.address(self.levers), *entry) for entry in entries]
        return levers, code.index(rows, (label, 8 * (d + len(self._planes))))

    def _entry(self, code: Code, node: ir.Value, axis: int, itemsize: int = 8) -> list[Any]:
        return [(code.parameter("size", len(self.labels)), itemsize * axis), (node, itemsize)]


def _read(code: Code, *place: Any) -> Pack:
    return Lanes(code, 1).read(*place)
