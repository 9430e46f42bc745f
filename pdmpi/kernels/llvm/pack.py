"""Packs: vectors of doubles or truths that look like NumPy arrays, and write machine code when used."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import elementary
from .jit import DOUBLE, Code, splat, split

_REGISTER = 8  # doubles


class Lanes:
    """The setting in which packs live: the code being written, and how a constant fills a pack."""

    def __init__(self, code: Code, width: int) -> None:
        self.code, self.width = code, width
        self.kind = ir.VectorType(DOUBLE, width)

    def fold(self, constant: Any) -> Any:
        """The constant as a plain number, if it is one."""
        return constant

    def fill(self, constant: Any) -> ir.Value:
        return self.kind([float(constant)] * self.width)

    def parameter(self, name: Any, value: float) -> "Pack":
        """A constant that is no part of the code, so that other values of it need no other kernel."""
        return Pack(self, splat(self.code, self.code.parameter(name, float(value)), self.width))

    def vector(self, value: Any) -> ir.Value:
        return value.vector if isinstance(value, Pack) else self.fill(self.fold(value))

    def intrinsic(self, name: str, *values: Any) -> "Pack":
        vectors = [self.vector(value) for value in values]
        return Pack(self, self.code.call(f"llvm.{name}.v{self.width}f64", self.kind, *vectors))


class Pack(NDArrayOperatorsMixin):
    def __init__(self, lanes: Lanes, vector: ir.Value, factors: tuple[Any, Any] | None = None) -> None:
        self.lanes, self.vector = lanes, vector
        self.factors = factors  # of a product, so that a following sum becomes one fused operation

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(hasattr(item, "slope") for item in inputs):
            return NotImplemented  # dual numbers hold packs, not the other way round
        if ufunc not in _OPERATIONS:
            raise TypeError(f"numpy.{ufunc.__name__} cannot be compiled")
        inputs = tuple(item if isinstance(item, Pack) else self.lanes.fold(item) for item in inputs)
        return _OPERATIONS[ufunc](self.lanes, *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is not np.where or any(hasattr(item, "slope") for item in arguments):
            return NotImplemented
        condition, yes, no = arguments
        if not isinstance(condition, Pack):
            return yes if condition else no
        if _is(yes, 0) and _is(no, 0):
            return 0.0
        lanes = self.lanes
        return Pack(lanes, lanes.code.emit.select(condition.vector, lanes.vector(yes), lanes.vector(no)))

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value cannot decide an `if`: use numpy.where")

    def bits(self) -> ir.Value:
        """A pack of truths as one integer."""
        return self.lanes.code.emit.bitcast(self.vector, ir.IntType(self.lanes.width))

    def any(self) -> ir.Value:
        bits = self.bits()
        return self.lanes.code.emit.icmp_unsigned("!=", bits, bits.type(0))

    def seldom(self, rare: Callable[[], list[Any]], usual: list[Any]) -> list["Pack"]:
        """The values of `rare` if some lane is true, and otherwise as many of the usual ones."""
        lanes, emit = self.lanes, self.lanes.code.emit
        places = [lanes.code.variable(lanes.vector(value)) for value in usual]
        with emit.if_then(self.any(), likely=False):
            values = rare()
            for value, place in zip(values, places, strict=False):
                emit.store(lanes.vector(value), place)
        return [Pack(lanes, emit.load(place)) for place in places[: len(values)]]

    def shortcut(self, function: Callable[[Any], Any]) -> "Pack":
        """function(self), by a short polynomial when every lane is small.

        Ranks cut rows only between packs, so the choice is the same on any ranks.
        """
        fit = elementary.fit_near_zero(function)
        if fit is None:
            return function(self)
        small, lanes = fit.variable(self), self.lanes
        registers = split(lanes.code, (small if fit.symmetric else abs(small)).vector, _REGISTER)
        parts = [Pack(Lanes(lanes.code, _REGISTER), register) for register in registers]
        worse: Any = np.minimum if fit.symmetric else np.maximum
        worst = reduce(worse, parts)  # cheaper than joining masks
        large = (worst < -fit.limit if fit.symmetric else worst > fit.limit).any()
        chosen = lanes.code.choose(
            large, lambda: lanes.vector(function(self)), lambda: lanes.vector(fit(self, small))
        )
        return Pack(lanes, chosen)


def _is(value: Any, number: float) -> bool:
    return isinstance(value, (int, float, np.number)) and value == number


def _instruction(name: str, *fixed: str) -> Callable[..., Pack]:
    def apply(lanes: Lanes, *values: Any) -> Pack:
        return Pack(lanes, getattr(lanes.code.emit, name)(*fixed, *map(lanes.vector, values)))

    return apply


def _intrinsic(name: str) -> Callable[..., Pack]:
    return lambda lanes, *values: lanes.intrinsic(name, *values)


def _add(lanes: Lanes, a: Any, b: Any) -> Any:
    for product, rest in ((b, a), (a, b)):
        if _is(rest, 0):
            return product
    for product, rest in ((b, a), (a, b)):
        if isinstance(product, Pack) and product.factors:
            return lanes.intrinsic("fmuladd", *product.factors, rest)
    return _instruction("fadd")(lanes, a, b)


def _multiply(lanes: Lanes, a: Any, b: Any) -> Any:
    for factor, other in ((a, b), (b, a)):
        if _is(factor, 0):
            return 0.0
        if _is(factor, 1):
            return other
    return Pack(lanes, _instruction("fmul")(lanes, a, b).vector, (a, b))


def _negative(lanes: Lanes, a: Pack) -> Pack:
    if a.factors:
        return lanes.intrinsic("fmuladd", _instruction("fneg")(lanes, a.factors[0]), a.factors[1], 0.0)
    return _instruction("fneg")(lanes, a)


def _power(lanes: Lanes, a: Any, b: Any) -> Any:
    for whole in range(5):
        if _is(b, whole):
            return _multiply(lanes, _power(lanes, a, whole - 1), a) if whole else 1.0
        if _is(b, -whole):
            return 1 / _power(lanes, a, whole)
    return lanes.intrinsic("sqrt", a) if _is(b, 0.5) else lanes.intrinsic("pow", a, b)


_OPERATIONS: dict[np.ufunc, Callable[..., Any]] = {
    np.add: _add,
    np.subtract: _instruction("fsub"),
    np.multiply: _multiply,
    np.divide: lambda lanes, a, b: a if _is(b, 1) else _instruction("fdiv")(lanes, a, b),
    np.negative: _negative,
    np.positive: lambda lanes, a: a,
    np.square: lambda lanes, a: a * a,
    np.power: _power,
    np.sqrt: _intrinsic("sqrt"),
    np.absolute: _intrinsic("fabs"),
    np.floor: _intrinsic("floor"),
    np.maximum: lambda lanes, a, b: np.where(np.greater(a, b), a, b),
    np.minimum: lambda lanes, a, b: np.where(np.less(a, b), a, b),
    np.less: _instruction("fcmp_ordered", "<"),
    np.less_equal: _instruction("fcmp_ordered", "<="),
    np.greater: _instruction("fcmp_ordered", ">"),
    np.greater_equal: _instruction("fcmp_ordered", ">="),
    np.bitwise_and: _instruction("and_"),
    np.bitwise_or: _instruction("or_"),
    np.invert: _instruction("not_"),
    np.exp2: lambda lanes, a: elementary.exp2(a),
    np.exp: lambda lanes, a: elementary.exp2(a * np.log2(np.e)),
    np.expm1: lambda lanes, a: elementary.expm1(a),
    np.tanh: lambda lanes, a: elementary.tanh(a),
    np.log1p: lambda lanes, a: elementary.log1p(a),
    # These call the C library lane by lane: right, but slow.
    np.log: _intrinsic("log"),
    np.sin: _intrinsic("sin"),
    np.cos: _intrinsic("cos"),
    np.arctan: _intrinsic("atan"),
}
