"""Writes a kernel as LLVM's vector code.

A kernel is a Python function that runs once, on stand-ins that write down each operation. Its Python loops
and `if`s therefore cost nothing at run time, and a case pays only for the features that it uses.
Addresses, sizes and constants reach it as data, so that the same machine code serves every rank and run.
"""

import gc
import platform
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir

from .machine import load_function

BYTE, INT32, INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
SINGLE, DOUBLE = ir.FloatType(), ir.DoubleType()
_POINTER = ir.PointerType()
_FLUSH_SUBNORMALS = 0x8040


class Code:
    """A kernel while it is being written. Its arguments are 64-bit integers, which may be addresses."""

    def __init__(self, argument_count: int) -> None:
        self.module = ir.Module()
        signature = ir.FunctionType(ir.VoidType(), [INT64] * (1 + argument_count))
        function = ir.Function(self.module, signature, "kernel")
        self._parameter_block, *self.arguments = function.args
        self.emit = ir.IRBuilder(function.append_basic_block())
        self.parameters: list[int] = []  # the words that each call is given
        self.arrays: list[np.ndarray] = []  # kept alive, since their addresses are among those
        self._known: dict[Any, ir.Value] = {}

    def parameter(self, name: Any, value: float, element: ir.Type = DOUBLE) -> ir.Value:
        """An integer or a float that stays the same for a kernel, and is yet no part of its code."""
        if (key := (name, element)) not in self._known:
            is_float = isinstance(value, float)
            with self.emit.goto_entry_block():
                at = 8 * len(self.parameters)
                self._known[key] = self.load(element if is_float else INT64, self._parameter_block, at)
            word = np.full(2, value, np.float32) if element is SINGLE else np.full(1, value)
            self.parameters.append(int(word.view(np.int64)[0]))
        return self._known[key]

    def address(self, array: np.ndarray) -> ir.Value:
        self.arrays.append(array)
        return self.parameter(id(array), array.ctypes.data)

    def index(self, *terms: Any) -> ir.Value:
        """The sum of terms, each an integer or a (value, factor) pair."""
        total, constant = None, 0
        for term in terms:
            value, factor = term if isinstance(term, tuple) else (term, 1)
            if not isinstance(value, ir.Value):
                value, factor = factor, value
            if not isinstance(value, ir.Value):
                constant += int(value) * int(factor)
                continue
            if isinstance(factor, ir.Value) or factor != 1:
                value = self.emit.mul(value, factor if isinstance(factor, ir.Value) else INT64(int(factor)))
            total = value if total is None else self.emit.add(total, value)
        if total is None:
            return INT64(constant)
        return self.emit.add(total, INT64(constant)) if constant else total

    def pointer(self, base: ir.Value, *bytes_on: Any) -> ir.Value:
        start = self.emit.inttoptr(base, _POINTER) if base.type is INT64 else base
        return self.emit.gep(start, [self.index(*bytes_on)], source_etype=BYTE) if bytes_on else start

    def load(self, kind: ir.Type, base: ir.Value, *bytes_on: Any) -> ir.Value:
        return self.emit.load(self.pointer(base, *bytes_on), align=1, typ=kind)

    def store(self, value: ir.Value, base: ir.Value, *bytes_on: Any) -> None:
        self.emit.store(value, self.pointer(base, *bytes_on), align=1)

    def variable(self, initial: ir.Value) -> ir.Value:
        """A place for a value that changes in a loop; LLVM turns it into registers."""
        with self.emit.goto_entry_block():
            place = self.emit.alloca(initial.type)
        self.emit.store(initial, place)
        return place

    def stack(self, size: int) -> ir.Value:
        """The address of so many bytes of scratch space, which start on a cache line."""
        with self.emit.goto_entry_block():
            place = self.emit.alloca(ir.ArrayType(BYTE, size))
            place.align, place.type = 64, _POINTER
            return place

    def call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        function = self.module.globals.get(name) or ir.Function(self.module, signature, name)
        return self.emit.call(function, arguments)

    def least(self, a: Any, b: Any) -> ir.Value:
        return self.call("llvm.smin.i64", INT64, self.index(a), self.index(b))

    def greatest(self, a: Any, b: Any) -> ir.Value:
        return self.call("llvm.smax.i64", INT64, self.index(a), self.index(b))

    @contextmanager
    def loop(self, start: Any, stop: Any, step: Any = 1) -> Iterator[ir.Value]:
        emit, stop = self.emit, self.index(stop)
        counter = self.variable(self.index(start))
        test, body, done = (emit.append_basic_block() for _ in range(3))
        emit.branch(test)
        emit.position_at_end(test)
        count = emit.load(counter)
        emit.cbranch(emit.icmp_signed("<", count, stop), body, done)
        emit.position_at_end(body)
        yield count
        emit.store(self.index(count, step), counter)
        emit.branch(test)
        emit.position_at_end(done)

    @contextmanager
    def each_bit(self, bits: ir.Value) -> Iterator[ir.Value]:
        """A loop over the places of an integer's ones."""
        emit, kind, left = self.emit, bits.type, self.variable(bits)
        with self.loop(0, emit.zext(self.call(f"llvm.ctpop.i{kind.width}", kind, bits), INT64)):
            rest = emit.load(left)
            emit.store(emit.and_(rest, emit.sub(rest, kind(1))), left)
            yield emit.zext(emit.cttz(rest, ir.IntType(1)(0)), INT64)

    def choose(
        self, condition: ir.Value, yes: Callable[[], ir.Value], no: Callable[[], ir.Value]
    ) -> ir.Value:
        """A real branch: only one side is computed."""
        sides = []
        with self.emit.if_else(condition) as blocks:
            for block, side in zip(blocks, (yes, no), strict=True):
                with block:
                    sides.append((side(), self.emit.block))
        result = self.emit.phi(sides[0][0].type)
        for value, block in sides:
            result.add_incoming(value, block)
        return result

    @contextmanager
    def without_subnormals(self) -> Iterator[None]:
        """Numbers under 1e-308, which run ahead of every wave, would slow an x86 down many times."""
        if platform.machine() != "x86_64":
            yield
            return
        saved = self.variable(INT32(0))
        self.call("llvm.x86.sse.stmxcsr", ir.VoidType(), saved)
        flushing = self.variable(self.emit.or_(self.emit.load(saved), INT32(_FLUSH_SUBNORMALS)))
        self.call("llvm.x86.sse.ldmxcsr", ir.VoidType(), flushing)
        yield
        self.call("llvm.x86.sse.ldmxcsr", ir.VoidType(), saved)


_addresses: dict[int, tuple[int, object]] = {}


class Kernel:
    """Machine code for `write(code, *arguments)`. Call it with integers, and arrays for their addresses."""

    compile_seconds = 0.0  # of all kernels so far, so that timers can leave it out

    def __init__(self, write: Callable[..., None], argument_count: int) -> None:
        started = time.perf_counter()
        code = Code(argument_count)
        with _without_collecting():
            with code.without_subnormals():
                write(code, *code.arguments)
            code.emit.ret_void()
            source = str(code.module)
        self._arrays, self._parameters = code.arrays, np.array([*code.parameters, 0], np.int64)
        function = load_function(source, 1 + argument_count)
        self.run = partial(function, self._parameters.ctypes.data)  # quicker, but takes only integers
        Kernel.compile_seconds += time.perf_counter() - started

    def __call__(self, *arguments: int | np.ndarray) -> None:
        self.run(*[address(a) if isinstance(a, np.ndarray) else a for a in arguments])


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Writing code makes thousands of objects that stay alive, which the collector would visit often."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def address(array: np.ndarray) -> int:
    """Asking NumPy takes microseconds, which a small step cannot spare, so the answer is kept."""
    if not (known := _addresses.get(key := id(array))):
        known = _addresses[key] = array.ctypes.data, weakref.ref(array, lambda _: _addresses.pop(key))
    return known[0]


def shuffle(code: Code, a: ir.Value, b: ir.Value, lanes: Sequence[int]) -> ir.Value:
    return code.emit.shuffle_vector(a, b, _lane_numbers(tuple(lanes)))


@cache
def _lane_numbers(lanes: tuple[int, ...]) -> ir.Constant:
    return ir.VectorType(INT32, len(lanes))([int(lane) for lane in lanes])


def join(code: Code, parts: Sequence[ir.Value]) -> ir.Value:
    """One vector from a power of two of equal ones."""
    if len(parts) == 1:
        return parts[0]
    low, high = join(code, parts[: len(parts) // 2]), join(code, parts[len(parts) // 2 :])
    return shuffle(code, low, high, range(2 * low.type.count))


def split(code: Code, vector: ir.Value, width: int) -> list[ir.Value]:
    if width == vector.type.count:
        return [vector]
    return [shuffle(code, vector, vector, range(at, at + width)) for at in range(0, vector.type.count, width)]


class _Splat(ir.Value):
    """A constant in every lane, in a form that is far quicker to write and read than a list of them."""

    def __init__(self, scalar: ir.Constant, width: int) -> None:
        self.type, self._text = ir.VectorType(scalar.type, width), f"splat ({scalar})"

    def get_reference(self) -> str:
        return self._text


def splat(code: Code, scalar: ir.Value, width: int) -> ir.Value:
    if isinstance(scalar, ir.Constant):
        return _Splat(scalar, width)
    single = code.emit.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, INT32(0))
    return shuffle(code, single, single, [0] * width)
