"""Polynomial forms of the elementary functions, which the C library cannot apply to a whole pack."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from .jit import BYTE, INT32, INT64, join, split
from .processor import has_avx512

TOLERANCE = 4e-14  # relative
SHORT_DEGREE = 5  # with the exponential potential this reaches a third of the critical strain


def _coefficients(function: Callable[[Any], Any], lower: float, upper: float, degree: int) -> np.ndarray:
    return Chebyshev.interpolate(function, degree, [lower, upper]).convert(kind=Polynomial).coef


def _horner(coefficients: np.ndarray, x: Any) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


_EXP2 = _coefficients(np.exp2, 0, 1, 9)  # to 2e-14
_EXPM1 = _coefficients(lambda x: np.expm1(x) / x, -0.5, 0.5, 11)


def exp2(x: Any) -> Any:
    """2^x for a pack: a polynomial in the fraction of x, scaled by its whole part."""
    lanes, code, pack = x.lanes, x.lanes.code, type(x)
    if has_avx512():  # one instruction each for the fraction and the scaling

        def each_register(name: str, first: Any, seconds: list[ir.Value]) -> Any:
            pairs = zip(split(code, first.vector, 8), seconds, strict=True)
            name = f"llvm.x86.avx512.mask.{name}.pd.512"
            parts = [code.call(name, a.type, a, b, a, BYTE(-1), INT32(4)) for a, b in pairs]
            return pack(lanes, join(code, parts))

        round_down = [INT32(9)] * (lanes.width // 8)
        fraction = each_register("reduce", x, round_down)
        return each_register("scalef", _horner(_EXP2, fraction), split(code, x.vector, 8))
    x = np.minimum(1024.0, np.maximum(-1023.0, x))
    whole, integers = np.floor(x), ir.VectorType(INT64, lanes.width)
    # Adding 2^52 leaves the biased exponent in the low bits.
    biased = code.emit.bitcast((whole + (2.0**52 + 1023)).vector, integers)
    scale = code.emit.bitcast(code.emit.shl(biased, integers([52] * lanes.width)), lanes.kind)
    return _horner(_EXP2, x - whole) * pack(lanes, scale)


def expm1(x: Any) -> Any:
    return np.where(abs(x) < 0.5, x * _horner(_EXPM1, x), np.exp(x) - 1)


def tanh(x: Any) -> Any:
    grown = expm1(2 * np.minimum(x, 20.0))
    return grown / (grown + 2)


def log1p(x: Any) -> Any:
    rounded = (1 + x) - 1  # dividing by it cancels the rounding of 1 + x
    return np.where(abs(rounded) > 0, np.log(1 + x) * (x / rounded), x)


class Fit(NamedTuple):
    """x^power times a polynomial in `variable(x)`, valid while that is no larger than `limit`."""

    symmetric: bool
    power: int
    limit: float
    coefficients: np.ndarray

    def variable(self, x: Any) -> Any:
        return -(x * x) if self.symmetric else x  # the full exponential starts from −x² too

    def __call__(self, x: Any, variable: Any) -> Any:
        return _horner(self.coefficients, variable) * x**self.power


@lru_cache(maxsize=64)
def fit_near_zero(function: Callable[[Any], Any]) -> Fit | None:
    """The short polynomial with the widest range in which it is within TOLERANCE of the function."""
    with np.errstate(all="ignore"):
        left, middle, right = function(np.array([-0.01, 0.0, 0.01]))
        symmetric = abs(left) == abs(right)
        power = 0 if middle else 2 if left == right else 1

        def quotient(variable: np.ndarray) -> np.ndarray:
            x = np.sqrt(-variable) if symmetric else variable
            return function(x) / x**power

        for limit in 0.25 * 0.7 ** np.arange(24):
            upper = 0 if symmetric else limit
            coefficients = _coefficients(quotient, -limit, upper, SHORT_DEGREE)
            trial = np.linspace(-limit, upper - 1e-9 * limit, 64)
            if np.all(abs(_horner(coefficients, trial) / quotient(trial) - 1) < TOLERANCE):
                return Fit(bool(symmetric), power, float(limit), coefficients)
    return None
