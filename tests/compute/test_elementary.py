"""The polynomials in the kernels, against the C library's functions in extended precision."""

import numpy as np
import pytest

from pdmpi.compute.llvm.jit import Kernel
from pdmpi.compute.llvm.pack import Lanes, Pack
from pdmpi.materials.dual import derivative, shortcut
from pdmpi.materials.models.cohesive.potential import POTENTIALS

WIDTH = 32
SIZES = np.concatenate([np.geomspace(1e-100, 1e-3, 20 * WIDTH), np.geomspace(1e-3, 1e3, 2000 * WIDTH)])
STRAINS = np.concatenate([SIZES, -SIZES])  # in order, so that whole packs take the short polynomial
LN2 = np.log(np.longdouble(2))
PULLS = {
    "exponential": (
        lambda p: p * np.exp(-LN2 * p * p),
        lambda p: (1 - 2 * LN2 * p * p) * np.exp(-LN2 * p * p),
    ),
    "rational": (lambda p: p / (1 + p * p) ** 2, lambda p: (1 - 3 * p * p) / (1 + p * p) ** 3),
}


def compiled(function, values):
    def write(code, given, out):
        lanes = Lanes(code, WIDTH)
        with code.loop(0, len(values), WIDTH) as at:
            code.store(function(Pack(lanes, code.load(lanes.kind, given, (at, 8)))).vector, out, (at, 8))

    out = np.empty_like(values)
    Kernel(write, 2)(values, out)
    return out


@pytest.mark.parametrize("name", PULLS)
def test_a_bonds_force_and_stiffness_are_good_to_1e_13(name):
    """Of their peak at any strain, and of their own size while the bond is elastic."""
    pull, elastic = POTENTIALS[name].pull, abs(STRAINS) < 0.4
    for function, formula in zip((pull, derivative(pull)), PULLS[name], strict=True):
        exact = formula(STRAINS.astype(np.longdouble))
        error = abs(compiled(lambda p, function=function: shortcut(function, p), STRAINS) - exact)
        assert error.max() < 1e-13 * abs(exact).max()
        assert (error[elastic] / abs(exact[elastic])).max() < 1e-13


@pytest.mark.parametrize(
    "function", [np.exp, np.expm1, np.tanh, np.log1p, np.arctan], ids=lambda f: f.__name__
)
def test_the_functions_that_a_users_potential_may_call(function):
    values = SIZES if function is np.log1p else np.clip(STRAINS, -50, 50)
    exact = function(values.astype(np.longdouble))
    assert abs(compiled(function, values) / exact - 1).max() < 1e-13
