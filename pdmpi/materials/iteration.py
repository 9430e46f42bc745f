"""Loops that a kernel can compile. Each entry stops by itself, so its bits do not depend on the others."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .dual import Dual, slope_of, value_of

_TOLERANCE = 1e-13
_NEWTON, _MOST = 30, 100  # iterations, after which it only bisects; and in all


def repeat(
    step: Callable[[Sequence[Any]], tuple[Sequence[Any], Any]],
    values: Sequence[Any],
    most: int,
    like: Any = (),
) -> list[Any]:
    """`step(values)` gives the next values, and whether to go on. `like` are other values that it reads."""
    for value in (value for value in (*values, *like) if hasattr(value, "lanes")):
        return value.lanes.repeat(step, values, most)
    going = np.True_
    for _ in range(most):
        following, onward = step(values)
        values = [np.where(going, new, old) for new, old in zip(following, values, strict=True)]
        if not np.any(going := going & onward):
            break
    return list(values)


def root(function: Callable[..., Any], arguments: Sequence[Any], low: Any, high: Any, size: Any) -> Any:
    """The x from `low` to `high` at which the falling `function(x, *arguments)` is zero, or the nearer end.

    It takes Newton's steps from x = 0, and bisects where they stray. `size` is that of the function's terms.
    Only the `arguments` may be dual numbers; the root then is one too. A function that is nan gives nan.
    """
    plain = [value_of(argument) for argument in arguments]
    tolerance = _TOLERANCE * value_of(size)

    def step(values: Sequence[Any]) -> tuple[list[Any], Any]:
        x, low, high, _, count = values
        result = function(Dual(x, 1.0), *plain)
        miss, slope = value_of(result), slope_of(result)
        low, high = np.where(miss > 0, x, low), np.where(miss > 0, high, x)
        newton, onward = x - miss / slope, (abs(miss) > tolerance) & (high - low > 1e-15 * abs(x))
        guess = np.where((newton > low) & (newton <= high) & (count < _NEWTON), newton, (low + high) / 2)
        freedom = np.where((abs(miss) > 1e6 * tolerance) | (slope >= 0), 0.0, -1 / slope)  # none at an end
        return [np.where(onward, guess, x) + (miss - miss), low, high, freedom, count + 1], onward

    with np.errstate(all="ignore"):
        x, _, _, freedom, _ = repeat(step, [0.0, value_of(low), value_of(high), 0.0, 0.0], _MOST, plain)
    if not any(isinstance(argument, Dual) for argument in arguments):
        return x
    return Dual(x, freedom * slope_of(function(x, *arguments)))
