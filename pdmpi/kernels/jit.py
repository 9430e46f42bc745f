"""Compiles a kernel for this processor with LLVM.

A kernel is a Python function that runs once, on stand-ins that write down each operation. Its Python loops
and `if`s therefore cost nothing at run time, and a case pays only for the features that it uses.
Compilation takes a fraction of a second, so every rank does its own and nothing is cached on disk.
"""

import ctypes
import os
import platform
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

BYTE, INT32, INT64, DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_FLUSH_SUBNORMALS = 0x8040


@cache
def processor() -> tuple[str, str]:
    """LLVM's name for the target and its features. PDMPI_CPU names an older one, such as "haswell"."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if name := os.environ.get("PDMPI_CPU"):
        return name, ""
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def has_avx512() -> bool:
    return "+avx512dq" in processor()[1]


class Code:
    """A kernel while it is being written. Its arguments are 64-bit integers, which may be addresses."""

    def __init__(self, argument_count: int) -> None:
        self.module = ir.Module()
        signature = ir.FunctionType(ir.VoidType(), [INT64] * argument_count)
        function = ir.Function(self.module, signature, "kernel")
        self.arguments = function.args
        self.emit = ir.IRBuilder(function.append_basic_block())
        self.arrays: list[np.ndarray] = []  # kept alive, since their addresses are in the code

    def address(self, array: np.ndarray) -> ir.Value:
        self.arrays.append(array)
        return INT64(array.ctypes.data)

    def index(self, *terms: Any) -> ir.Value:
        """The sum of terms, each an integer or a (value, factor) pair."""
        total = INT64(0)
        for term in terms:
            value, factor = term if isinstance(term, tuple) else (term, 1)
            value = value if isinstance(value, ir.Value) else INT64(int(value))
            total = self.emit.add(total, self.emit.mul(value, INT64(int(factor))))
        return total

    def pointer(self, kind: ir.Type, base: ir.Value, *bytes_on: Any) -> ir.Value:
        start = self.emit.inttoptr(base, BYTE.as_pointer())
        return self.emit.bitcast(self.emit.gep(start, [self.index(*bytes_on)]), kind.as_pointer())

    def load(self, kind: ir.Type, base: ir.Value, *bytes_on: Any) -> ir.Value:
        return self.emit.load(self.pointer(kind, base, *bytes_on), align=1)

    def store(self, value: ir.Value, base: ir.Value, *bytes_on: Any) -> None:
        self.emit.store(value, self.pointer(value.type, base, *bytes_on), align=1)

    def variable(self, initial: ir.Value) -> ir.Value:
        """A place for a value that changes in a loop; LLVM turns it into registers."""
        with self.emit.goto_entry_block():
            place = self.emit.alloca(initial.type)
        self.emit.store(initial, place)
        return place

    def call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        function = self.module.globals.get(name) or ir.Function(self.module, signature, name)
        return self.emit.call(function, arguments)

    @contextmanager
    def loop(self, start: Any, stop: Any, step: int = 1) -> Iterator[ir.Value]:
        emit, stop = self.emit, self.index(stop)
        counter = self.variable(self.index(start))
        test, body, done = (emit.append_basic_block() for _ in range(3))
        emit.branch(test)
        emit.position_at_end(test)
        count = emit.load(counter)
        emit.cbranch(emit.icmp_signed("<", count, stop), body, done)
        emit.position_at_end(body)
        yield count
        emit.store(emit.add(count, INT64(step)), counter)
        emit.branch(test)
        emit.position_at_end(done)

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


class Kernel:
    """Machine code for `write(code, *arguments)`. Call it with integers, and arrays for their addresses."""

    compile_seconds = 0.0  # of all kernels so far, so that timers can leave it out

    def __init__(self, write: Callable[..., None], argument_count: int) -> None:
        started = time.perf_counter()
        code = Code(argument_count)
        with code.without_subnormals():
            write(code, *code.arguments)
        code.emit.ret_void()
        self._arrays, self._engine = code.arrays, _compile(code.module)
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * argument_count)
        self._function = prototype(self._engine.get_function_address("kernel"))
        Kernel.compile_seconds += time.perf_counter() - started

    def __call__(self, *arguments: int | np.ndarray) -> None:
        self._function(*(a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments))


def _compile(source: ir.Module) -> Any:
    name, features = processor()
    machine = llvm.Target.from_default_triple().create_target_machine(name, features, opt=2, jit=True)
    source.triple, source.data_layout = machine.triple, str(machine.target_data)
    module = llvm.parse_assembly(str(source))
    # The code is vectorised and blocked already. No fast-math: the same bits on every rank.
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = tuning.loop_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine


def shuffle(code: Code, a: ir.Value, b: ir.Value, lanes: Sequence[int]) -> ir.Value:
    return code.emit.shuffle_vector(a, b, ir.VectorType(INT32, len(lanes))([int(lane) for lane in lanes]))


def join(code: Code, parts: Sequence[ir.Value]) -> ir.Value:
    """One vector from a power of two of equal ones."""
    if len(parts) == 1:
        return parts[0]
    low, high = join(code, parts[: len(parts) // 2]), join(code, parts[len(parts) // 2 :])
    return shuffle(code, low, high, range(2 * low.type.count))


def split(code: Code, vector: ir.Value, width: int) -> list[ir.Value]:
    return [shuffle(code, vector, vector, range(at, at + width)) for at in range(0, vector.type.count, width)]


def splat(code: Code, scalar: ir.Value, width: int) -> ir.Value:
    single = code.emit.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, INT32(0))
    return shuffle(code, single, single, [0] * width)
