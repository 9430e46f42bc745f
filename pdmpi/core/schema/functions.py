"""The functions that an expression may call. All are built of NumPy ufuncs and np.where alone."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

DEFAULT_TERMS = 30
MOST_TERMS = 52  # past this, 2^n x has no fractional bits left in float64


class Builtin(NamedTuple):
    """A function, with the fewest and the most arguments that it takes."""

    call: Callable[..., Any]
    fewest: int
    most: float


def weierstrass(x: Any, gamma: Any, terms: Any = DEFAULT_TERMS) -> Any:
    """The sum of 2^(-n gamma) cos(2^n pi x) over n < terms. Its Hölder exponent is gamma."""
    if not isinstance(terms, int | float) or not 1 <= terms <= MOST_TERMS or terms != int(terms):
        raise ValueError(f"weierstrass takes a fixed whole number of terms from 1 to {MOST_TERMS}")

    def term(n: int) -> Any:
        return np.multiply(np.power(2.0, np.multiply(-n, gamma)), np.cos(np.multiply(2.0**n * np.pi, x)))

    return reduce(np.add, map(term, range(int(terms))))


def power(base: Any, exponent: Any) -> Any:
    """A small whole exponent makes products, which are many times as quick as np.power."""
    if not (isinstance(base, np.ndarray) and isinstance(exponent, float) and abs(exponent) in range(2, 9)):
        return np.power(base, exponent)
    return reduce(np.multiply, [base if exponent > 0 else 1 / base] * int(abs(exponent)))


_PLAIN = "sin cos tan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt cbrt abs sign floor ceil"
_INVERSE = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]

FUNCTIONS = {
    **{name: Builtin(getattr(np, name), 1, 1) for name in _PLAIN.split()},
    **{arc + name: Builtin(getattr(np, "arc" + name), 1, 1) for arc in ("a", "arc") for name in _INVERSE},
    "atan2": Builtin(np.arctan2, 2, 2),
    "arctan2": Builtin(np.arctan2, 2, 2),
    "pow": Builtin(power, 2, 2),
    "mod": Builtin(np.remainder, 2, 2),
    "hypot": Builtin(lambda *sides: reduce(np.hypot, sides), 2, 3),
    "min": Builtin(lambda *values: reduce(np.minimum, values), 2, math.inf),
    "max": Builtin(lambda *values: reduce(np.maximum, values), 2, math.inf),
    "clip": Builtin(lambda value, low, high: np.minimum(np.maximum(value, low), high), 3, 3),
    "where": Builtin(np.where, 3, 3),
    "weierstrass": Builtin(weierstrass, 2, 3),
}
