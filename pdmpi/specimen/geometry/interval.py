"""A stand-in for an array that carries bounds through an expression."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .bounds import RULES, Bounds, choose, unknown
from .protocols import Floats


class Trend(NamedTuple):
    """centre + slope s, give or take error, as s runs from -1 to 1 along a segment.

    Bounds alone forget that x and y move together, so they cannot tell a bond that runs beside a slanted slot
    from one that crosses it.
    """

    centre: Any
    slope: Any
    error: Any

    def plus(self, other: "Trend") -> "Trend":
        return Trend(self.centre + other.centre, self.slope + other.slope, self.error + other.error)

    def negated(self) -> "Trend":
        return Trend(-self.centre, -self.slope, self.error)

    def times(self, other: "Trend") -> "Trend":
        error = abs(self.centre) * other.error + abs(other.centre) * self.error + self.reach() * other.reach()
        return Trend(self.centre * other.centre, self.centre * other.slope + self.slope * other.centre, error)

    def reach(self) -> Floats:
        return abs(self.slope) + self.error


@dataclass(eq=False)
class Interval(NDArrayOperatorsMixin):
    """All the values that an expression takes over each of n boxes or segments."""

    bounds: Bounds
    trend: Trend | None = None

    @classmethod
    def of(cls, value: Any) -> "Interval":
        if isinstance(value, Interval):
            return value
        value = np.asarray(value, float)
        return cls((value, value))

    @classmethod
    def along(cls, centre: Floats, half: Floats) -> "Interval":
        """A coordinate on the segments from centre - half to centre + half."""
        return cls((centre - abs(half), centre + abs(half)), Trend(centre, half, 0.0))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> "Interval":
        if method != "__call__" or "out" in options:
            return NotImplemented
        name, arguments = ufunc.__name__, [Interval.of(value) for value in inputs]
        if all(argument.trend is None for argument in arguments):
            return Interval(_plain(name, arguments))
        if name in COMPARISONS:
            return Interval(_plain(name, [np.subtract(*inputs), Interval.of(0)]))
        low, high = _plain(name, arguments)
        trend = _carry(name, arguments)
        if trend is None:
            return Interval((low, high))
        reach = trend.reach()
        return Interval(
            (np.maximum(low, trend.centre - reach), np.minimum(high, trend.centre + reach)), trend
        )

    def __array_function__(self, function: Callable, types: Any, inputs: Any, options: Any) -> "Interval":
        rule = choose if function is np.where else unknown
        return Interval(rule(*(Interval.of(value).bounds for value in inputs)))


COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}


def _plain(name: str, arguments: list[Interval]) -> Bounds:
    return RULES.get(name, unknown)(*(argument.bounds for argument in arguments))


def _trend(value: Interval) -> Trend:
    low, high = value.bounds
    return value.trend or Trend((low + high) / 2, 0.0, (high - low) / 2)


def _carry(name: str, arguments: list[Interval]) -> Trend | None:
    """The trend of the result, for the operations of which lines and conics are made."""
    first, last = arguments[0], arguments[-1]
    match name:
        case "add":
            return _trend(first).plus(_trend(last))
        case "subtract":
            return _trend(first).plus(_trend(last).negated())
        case "negative":
            return _trend(first).negated()
        case "multiply" | "square":
            return _trend(first).times(_trend(last))
        case "divide":
            return _trend(first).times(_trend(Interval(_plain(name, [Interval.of(1), last]))))
        case "power" | "float_power" if last.bounds[0].ndim == 0 and last.bounds == (2, 2):
            return _trend(first).times(_trend(first))
    return None
