"""Any input gives a valid case or a CaseError; expressions agree with Python's own arithmetic."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdmpi.case import Case
from pdmpi.core.errors import CaseError
from pdmpi.core.schema.table import Table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::SyntaxWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

REPEATED = {name: f"{name}.0" for name in ("crack", "zone", "load", "constraint", "probe")}
KEYS = [
    f"{REPEATED.get(table.heading, table.heading)}.{key}".lstrip(".")
    for table in Table.kinds()
    for key in table.model_fields
]
WORDS = ["x", "z", "t", "x > 0", "pmb", "lps", "theta", "linear", "zmin", "stress", "a.png", "1:00:00", "1,5"]
TOKENS = [
    *"xyzt()+-*/^%<>=,.#_ 019eé",
    "**",
    "and ",
    "not ",
    " if ",
    " else ",
    "min(",
    "where(",
    "weierstrass(",
]

scalars = st.one_of(
    st.floats(), st.integers(), st.booleans(), st.sampled_from(WORDS), st.text(max_size=5), st.times()
)
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from([*"xyz", "file"]), inner, max_size=2)
    ),
    max_leaves=6,
)
arithmetic = st.recursive(
    st.sampled_from(["x", "y", "t", "2.0", "0.5", "pi"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from([" + ", " - ", " * ", " / ", "^", " < ", " >= "]), inner).map(
            "".join
        )
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "abs({})", "max({}, y)", "(not {})"]), inner)
    ),
    max_leaves=8,
)


def check(make):
    try:
        case = make()
    except CaseError as error:
        assert ": " in str(error).encode().decode()  # it names a place, and can be printed
    else:
        assert Case.from_text(case.to_toml()) == case


@pytest.mark.slow
@seeded
@given(changes=st.dictionaries(st.sampled_from(KEYS), values, min_size=1, max_size=2))
def test_any_value_for_any_key(plate, changes):
    check(lambda: plate.replace(changes))


@seeded
@given(key=st.sampled_from(KEYS), text=st.text("01.,-e[]{}=\"' xt", max_size=8))
def test_any_override(plate_text, key, text):
    check(lambda: Case.from_text(plate_text, overrides=[f"{key}={text}"]))


@pytest.mark.slow
@seeded
@given(
    at=st.integers(0, 700),
    cut=st.integers(0, 6),
    insert=st.binary(max_size=3) | st.text(max_size=3).map(str.encode),
)
def test_any_damage_to_a_file(plate_text, tmp_path_factory, at, cut, insert):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(plate_text.encode()[:at] + insert + plate_text.encode()[at + cut :])
    check(lambda: Case.from_file(path))


@pytest.mark.slow
@seeded
@given(text=st.text(max_size=20))
def test_any_title_is_saved_as_text(plate, text):
    assert Case.from_text(plate.replace({"title": text}).to_toml()).title == text


@seeded
@given(text=st.lists(st.sampled_from(TOKENS), max_size=10).map("".join) | st.text(max_size=8))
def test_any_expression_is_refused_or_evaluates(plate, text):
    try:
        formula = plate.formula(text, "key")
    except CaseError as error:
        assert str(error).startswith("key: ")
    else:
        assert formula(np.ones((2, 3))).shape == ((3,) if formula.depends_on_position else ())


@seeded
@given(text=arithmetic)
def test_expressions_agree_with_python(plate, text):
    names = {"x": 0.75, "y": 1.5, "t": 0.25}
    with contextlib.suppress(ArithmeticError, TypeError):  # Python stops where NumPy gives inf or nan
        expected = float(eval(text.replace("^", "**").replace("abs", "fabs"), vars(math) | names))
        assert plate.formula(text, "key").evaluate(**names) == pytest.approx(expected, rel=1e-9)
