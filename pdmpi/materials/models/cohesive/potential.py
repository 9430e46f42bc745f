"""The cohesive potentials, as shapes φ(z) with φ'(0) = 1 and φ(∞) = 1: f(q) = f∞ φ(a q / f∞)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.materials.dual import derivative

Function = Callable[[Any], Any]


@dataclass(frozen=True)
class Potential:
    shape: Function  # φ(z)
    pull: Function  # p φ'(z), with z = unit·p²
    critical: float  # the z at which a bond starts to soften
    unit: float = 1.0
    own: tuple[float, float] | None = None  # a user's function's slope and plateau


def _spline(z: Any) -> Any:
    """Straight up to z = ½, and level from 3/2. Between them its slope falls as a cubic."""
    past = np.minimum(np.maximum(z - 0.5, 0.0), 1.0)
    return np.minimum(z, 1.5) - past**3 * (1 - 0.5 * past)


def _spline_pull(p: Any) -> Any:
    past = np.minimum(np.maximum(p * p - 0.5, 0.0), 1.0)
    return p * (np.square(1 - past) * (1 + 2 * past))


POTENTIALS = {
    # In units of ln 2 the exponential is a power of two, which is what the processor can scale by.
    "exponential": Potential(lambda z: -np.expm1(-z), lambda p: p * np.exp2(-(p * p)), 1 / 2, np.log(2)),
    "rational": Potential(lambda z: z / (1 + z), lambda p: p / np.square(1 + p * p), 1 / 3),
    "spline": Potential(_spline, _spline_pull, 9 / 14),
}


def make_potential(choice: str | Function) -> Potential:
    if isinstance(choice, str):
        return POTENTIALS[choice]
    try:
        with np.errstate(all="ignore"):
            return _from_function(choice)
    except CaseError:
        raise
    except (TypeError, ValueError) as error:
        raise CaseError(
            f"material.potential: {error}. Write f(q) with arithmetic and NumPy's exp, expm1, log, log1p,"
            " sqrt, tanh, arctan and where, not with `math` or `if`."
        ) from error


def _from_function(f: Function) -> Potential:
    from scipy.optimize import brentq

    slope, (nearly, plateau) = float(derivative(f)(np.float64(0))), f(np.array([1e60, 1e90]))
    if not (f(np.float64(0)) == 0 and 0 < slope < np.inf and 0 < plateau < np.inf):
        raise _refusal("must have f(0) = 0, a positive slope there and a positive plateau")
    if abs(plateau - nearly) > 1e-9 * plateau:
        raise _refusal("grows without bound, so a crack would cost unlimited energy")

    def raw(z: Any) -> Any:
        return f(z * (plateau / slope)) * (1 / plateau)

    def pull(p: Any) -> Any:
        return p * derivative(raw)(p * p)

    p = np.geomspace(1e-3, 1e3, 200)
    if np.any(derivative(derivative(raw))(p * p) > 1e-12) or not np.any(derivative(pull)(p) < 0):
        raise _refusal("must be smooth and concave")
    past = np.argmax(derivative(pull)(p) < 0)
    peak = brentq(lambda x: derivative(pull)(np.float64(x)), 0, p[past], xtol=1e-15)
    curvature = float(derivative(derivative(raw))(np.float64(0)))

    def shape(z: Any) -> Any:
        # A formula such as 1 - exp(-q) loses all its digits at small strains.
        return np.where(z < 1e-5, z + 0.5 * curvature * z * z, raw(z))

    return Potential(shape, pull, peak**2, own=(slope, float(plateau)))


def _refusal(cause: str) -> CaseError:
    return CaseError(f"material.potential: the function {cause}. One that works: lambda q: q / (1 + q).")
