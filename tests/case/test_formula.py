"""Expected values are worked out by hand or with the math module."""

import math

import numpy as np
import pytest

POINTS = np.array([[-2.0, 0.0, 3.0], [1.0, 2.0, 4.0]])  # x, then y

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("1 + 2*3^2", 19),
        ("2^-1", 0.5),
        ("8 - 2 - 1 + 12/2/3", 7),
        ("-7 // 2 + -7 % 2", -3),
        ("stress / ramp", 2e12),
        ("cos(pi) + t", -0.5),
        ("x*y", [-2, 0, 12]),
        ("(x>0) - (x<0)", [-1, 0, 1]),
        ("(x>=0) + (y>1)", [0, 2, 2]),
        ("-(x>0)", [0, 0, -1]),
        ("exp(x>0)", [1, 1, math.e]),
        ("-1 < x < y - 1", [0, 1, 0]),
        ("not x > 0 and y > 1 or x == -2", [1, 1, 0]),
        ("x and y", [1, 0, 1]),
        ("min(x, y, 2) + max(x, 0)", [-2, 0, 5]),
        ("where(x > 0, log(x), 7)", [7, 7, math.log(3)]),
        ("y if x else 9", [1, 9, 4]),
        ("clip(x, -1, 1) * hypot(3, 4)", [-5, 0, 5]),
        ("1 / x", [-0.5, math.inf, 1 / 3]),
        ("  x\n  − 1", [-3, -1, 2]),
        ("weierstrass(1, 1, 3)", -1 + 1 / 2 + 1 / 4),
        ("weierstrass(0, 0.5)", (1 - 2**-15) / (1 - 2**-0.5)),  # a geometric series of 30 terms
        pytest.param("+".join("y" * 2000), [2000, 4000, 8000], id="long sum"),
        pytest.param("abs(" * 100 + "x" + ")" * 100, [2, 0, 3], id="deepest"),
    ],
)
def test_expression_values(plate, text, expected):
    result = plate.formula(text, "key")(POINTS, t=0.5)
    assert result.dtype == np.float64
    assert result.shape == np.shape(expected)
    np.testing.assert_allclose(result, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("strss", "did you mean 'stress'"),
        ("sine(x)", "did you mean 'sin'"),
        ("sin(x, y)", "takes 1 argument,"),
        ("sin * x", "'sin' is not a variable"),
        ("z", "2D"),
        ("2x", "needs its *"),
        ("2(x + 1)", "needs its *"),
        ("1,5 * x", "decimal comma"),
        ("(x > 0) & (y > 0)", "write and, or, not"),
        ("x = 0", "=="),
        ("x # + 1", "'#' has no meaning"),
        ("x²", "'²' has no meaning"),
        ("sin(x", "bracket"),
        ("", "empty"),
        ("x.real", "use only"),
        ("__import__(x)", "not a function"),
        ("9**9**9**9", "finite"),
        ("1e999 * x", "too large"),
        ("weierstrass(x, 0.5, 1e9)", "from 1 to 52"),
        ("weierstrass(x, 0.5, y)", "fixed"),
        pytest.param("x+" * 2500 + "x", "limit is 5000", id="long"),
        pytest.param("abs(" * 101 + "x" + ")" * 101, "100 levels", id="calls"),
        pytest.param("(" * 2000 + "x" + ")" * 2000, "100 levels", id="brackets"),
        pytest.param("-" * 4999 + "x", "100 levels", id="signs"),
    ],
)
def test_bad_expressions(plate, refusal, text, words):
    message = refusal(plate.formula, text, "load[0].pressure")
    assert message.startswith("load[0].pressure: ")
    assert words in message


@pytest.mark.parametrize(
    ("value", "position", "time", "expected"),
    [
        (2.0, False, False, 2),
        ("t", False, True, 0.5),
        ("y + t", True, True, [1.5, 2.5, 4.5]),
        (lambda t, stress: stress * t, False, True, 1e6),
        (lambda y, x: y - x, True, False, [3, 2, 1]),
        (lambda x, /, z=1, *, t: x + z + t, True, True, [-0.5, 1.5, 4.5]),
        (lambda x: 1, True, False, [1, 1, 1]),
        (lambda x: x > 0, True, False, [0, 0, 1]),
    ],
)
def test_dependence(plate, value, position, time, expected):
    formula = plate.formula(value, "key")
    assert (formula.depends_on_position, formula.depends_on_time) == (position, time)
    assert formula(POINTS, 0.5).tolist() == expected


def shift_in_place(x):
    x += 1
    return x


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: 1 / 0, "ZeroDivisionError"),
        (lambda x: 1 if x > 0 else 0, "np.where"),
        (lambda x: x[:2], "shape (2,)"),
        (lambda x, y: (x, y), "shape (2, 3)"),
        (lambda x: (x, 0), "must return one real number"),
        (lambda x: None, "returned None"),
        (lambda x: x * 1j, "real"),
        (lambda position: 0, "matched by name"),
        (shift_in_place, "read-only"),
    ],
)
def test_bad_functions(plate, refusal, function, words):
    message = refusal(lambda: plate.formula(function, "the.key")(POINTS))
    assert message.startswith("the.key: ")
    assert words in message


def test_one_function_gives_all_components(plate, refusal):
    formulas = plate.formulas(lambda x, t: (x, t), "v")
    assert [formula(POINTS, 2.0).tolist() for formula in formulas] == [[-2, 0, 3], [2, 2, 2]]
    assert [formula.key for formula in formulas] == ["v[0]", "v[1]"]
    assert "2 components" in refusal(plate.formulas(lambda x: (x, x, x), "v")[0], POINTS)


class Trace:
    """A duck array that has no operators and no value, and spells out the NumPy calls made on it."""

    def __init__(self, text):
        self.text = text

    def __array_ufunc__(self, function, method, *arguments):
        return Trace(f"{function.__name__}({', '.join(getattr(a, 'text', str(a)) for a in arguments)})")

    def __array_function__(self, function, types, arguments, named):
        return self.__array_ufunc__(function, "__call__", *arguments)


def test_duck_arrays_pass_through(plate):
    result = plate.formula("-(x > 1 and not t) + 2*3", "key").evaluate(x=Trace("x"), t=Trace("t"))
    condition = "logical_and(greater(x, 1.0), logical_not(not_equal(t, 0.0)))"
    assert result.text == f"add(negative(where({condition}, 1.0, 0.0)), 6.0)"
