"""Rules of interval arithmetic: bounds on a ufunc's result from bounds on its arguments.

A NaN bound means that nothing is known. A truth value is 0 or 1, so (0, 1) is "maybe". Bounds are not rounded
outward: what that could hide is far thinner than the tolerance.
"""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from .protocols import Floats, Mask

Bounds = tuple[Floats, Floats]


def surely_true(a: Bounds) -> Mask:
    return (a[0] > 0) | (a[1] < 0)


def surely_false(a: Bounds) -> Mask:
    return (a[0] == 0) & (a[1] == 0)


def choose(condition: Bounds, a: Bounds, b: Bounds) -> Bounds:
    """The rule for `np.where`."""
    yes, no = surely_true(condition), surely_false(condition)
    low, high = _hull(*a, *b)
    return np.where(yes, a[0], np.where(no, b[0], low)), np.where(yes, a[1], np.where(no, b[1], high))


def unknown(*arguments: Bounds) -> Bounds:
    return np.array(np.nan), np.array(np.nan)


def _verdict(yes: Mask, no: Mask) -> Bounds:
    return yes * 1.0, ~no * 1.0


def _hull(*values: Floats) -> Bounds:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _unless(broken: Mask, a: Bounds) -> Bounds:
    return np.where(broken, np.nan, a[0]), np.where(broken, np.nan, a[1])


def _spans_zero(a: Bounds) -> Mask:
    return ~surely_true(a)


def _monotone(function: np.ufunc, a: Bounds) -> Bounds:
    return _hull(function(a[0]), function(a[1]))


def _at_corners(function: np.ufunc, a: Bounds, b: Bounds) -> Bounds:
    return _hull(*(function(x, y) for x in a for y in b))


def _absolute(a: Bounds) -> Bounds:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _power(a: Bounds, b: Bounds) -> Bounds:
    fixed = b[0] == b[1]
    a = choose(_verdict(even := fixed & (b[0] % 2 == 0), ~even), _absolute(a), a)
    broken = (a[0] < 0) & (~fixed | (b[0] < 0) & _spans_zero(a))
    return _unless(broken, _at_corners(np.power, a, b))


def _wave(function: np.ufunc, crest: float, a: Bounds) -> Bounds:
    low, high = _monotone(function, a)
    return np.where(_holds(a, crest + np.pi, 2 * np.pi), -1, low), np.where(
        _holds(a, crest, 2 * np.pi), 1, high
    )


def _holds(a: Bounds, phase: float, period: float) -> Mask:
    return np.ceil((a[0] - phase) / period) <= (a[1] - phase) / period


def _angle(y: Bounds, x: Bounds) -> Bounds:
    low, high = _at_corners(np.arctan2, y, x)
    wraps = _spans_zero(y) & (x[0] <= 0)
    return np.where(wraps, -np.pi, low), np.where(wraps, np.pi, high)


def _divide(function: np.ufunc, a: Bounds, b: Bounds) -> Bounds:
    return _unless(_spans_zero(b), _at_corners(function, a, b))


def _remainder(a: Bounds, b: Bounds) -> Bounds:
    first, last = _divide(np.floor_divide, a, b)
    one_period = _verdict(first == last, first < last)
    whole = np.minimum(b[0], 0), np.maximum(b[1], 0)
    return choose(one_period, _at_corners(np.remainder, a, b), whole)


def _less(a: Bounds, b: Bounds) -> Bounds:
    return _verdict(a[1] < b[0], a[0] >= b[1])


def _less_equal(a: Bounds, b: Bounds) -> Bounds:
    return _verdict(a[1] <= b[0], a[0] > b[1])


def _not(a: Bounds) -> Bounds:
    return _verdict(surely_false(a), surely_true(a))


def _and(a: Bounds, b: Bounds) -> Bounds:
    return _verdict(surely_true(a) & surely_true(b), surely_false(a) | surely_false(b))


def _equal(a: Bounds, b: Bounds) -> Bounds:
    return _and(_less_equal(a, b), _less_equal(b, a))


_MONOTONE = (
    "positive negative sqrt cbrt exp exp2 expm1 log log2 log10 log1p sinh tanh arcsin arccos arctan arcsinh "
    "arccosh arctanh floor ceil rint trunc sign radians degrees deg2rad rad2deg"
)

RULES: dict[str, Callable[..., Bounds]] = {
    **{name: partial(_monotone, getattr(np, name)) for name in _MONOTONE.split()},
    "add": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "subtract": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "multiply": partial(_at_corners, np.multiply),
    "divide": partial(_divide, np.divide),
    "floor_divide": partial(_divide, np.floor_divide),
    "remainder": _remainder,
    "power": _power,
    "float_power": _power,
    "absolute": _absolute,
    "fabs": _absolute,
    "square": lambda a: _monotone(np.square, _absolute(a)),
    "cosh": lambda a: _monotone(np.cosh, _absolute(a)),
    "hypot": lambda a, b: _at_corners(np.hypot, _absolute(a), _absolute(b)),
    "minimum": partial(_at_corners, np.minimum),
    "maximum": partial(_at_corners, np.maximum),
    "heaviside": partial(_at_corners, np.heaviside),
    "sin": partial(_wave, np.sin, np.pi / 2),
    "cos": partial(_wave, np.cos, 0),
    "tan": lambda a: _unless(_holds(a, np.pi / 2, np.pi), _monotone(np.tan, a)),
    "arctan2": _angle,
    "less": _less,
    "less_equal": _less_equal,
    "greater": lambda a, b: _less(b, a),
    "greater_equal": lambda a, b: _less_equal(b, a),
    "equal": _equal,
    "not_equal": lambda a, b: _not(_equal(a, b)),
    "logical_not": _not,
    "logical_and": _and,
    "logical_or": lambda a, b: _not(_and(_not(a), _not(b))),
}
