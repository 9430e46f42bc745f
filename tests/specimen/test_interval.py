"""Bounds must hold every value that NumPy itself computes between the ends, and be tight enough to use."""

import numpy as np
import pytest

from pdmpi.specimen.geometry.bounds import RULES
from pdmpi.specimen.geometry.interval import Interval

COMPOUND = {
    "conic": lambda x, y: (x - y / 3) ** 2 - x * y + -x / (y + 9),
    "powers": lambda x, y: x**3 + y**-2 + x**-1 + abs(x) ** 0.5 + 2**y + x**0,
    "where": lambda x, y: np.where(x > y, x + 1, y * y),
    "period": lambda x, y: x % 0.7 - y % -2,
    "truths": lambda x, y: np.logical_or(np.floor(x) == 1, np.logical_and(np.sign(y) + 1, np.floor(x))),
}


@pytest.mark.parametrize("name", [*RULES, *COMPOUND])
def test_bounds_hold_the_values_and_close_in_on_them(name):
    function = COMPOUND.get(name) or getattr(np, name)
    arity = getattr(function, "nin", 2)
    random = np.random.default_rng(0)
    centre = random.uniform(-4, 4, (arity, 600))
    half = random.normal(size=(arity, 600)) * np.repeat([2, 0.2, 1e-9], 200)
    with np.errstate(all="ignore"):
        low, high = function(*map(Interval.along, centre, half)).bounds
        values = function(*(centre[:, None] + np.linspace(-1, 1, 41)[:, None] * half[:, None])) * 1.0
    slack = 1e-12 * (1 + abs(values))
    assert not ((values < low - slack) | (values > high + slack)).any()
    assert np.isnan(low + high)[np.isnan(values).any(axis=0)].all()
    short = np.isfinite(values[0]) & (np.arange(600) >= 400)
    assert short.any() and np.allclose(low[short], high[short], rtol=1e-4, atol=1e-6)


def test_an_unknown_function_decides_nothing():
    assert (np.spacing(Interval.along(np.ones(1), np.ones(1))) < 5).bounds == (0, 1)
