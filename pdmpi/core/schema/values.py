"""The kinds of value that keys take, each read as people type it."""

import math
import numbers
import re
import unicodedata
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, TypeAdapter, WithJsonSchema

from .expression import parse
from .formula import AXES as AXES
from .formula import Formula
from .formula import Function as Function
from .messages import FROM_PYTHON, UNREADABLE, Refusal, show
from .table import Early, known_parameters

COMMA_HINT = "a decimal comma splits a number in two: write 0.5, not 0,5"


def number(value: Any) -> float:
    """A finite number, quoted or not, or an expression of the parameters."""
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d.]+,[\d,.]+([eE][-+]?\d+)?\s*", value):
        raise ValueError(f"{show(value)} has a decimal comma or a thousands separator; write as in 1234.5")
    try:
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError
        result = float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except OverflowError:
        result = math.inf
    except ValueError:
        result = _of_the_parameters(value)
    if not math.isfinite(result):
        raise ValueError(f"must be a finite number, not {show(value)}")
    return result


def _of_the_parameters(value: Any) -> float:
    try:
        expression = parse(value if isinstance(value, str) else "")
    except ValueError:
        raise ValueError(
            f"must be a plain number such as 2.5e-4, or an expression of the parameters, not {show(value)}"
        ) from None
    if expression.has_position or "t" in expression.names:
        raise ValueError(f"{show(value)} varies with position or time, and this key takes a constant")
    if (parameters := known_parameters.get()) is None and expression.names - {"pi"}:
        raise Early
    try:
        return float(Formula(value, "", parameters or {}, variables="").evaluate())
    except Refusal as refusal:
        raise ValueError(str(refusal).replace("a variable or an earlier parameter", "a parameter")) from None


def _graded(value: Any) -> float | str | Function:
    try:
        varies = callable(value) or isinstance(value, str) and parse(value).has_position
    except ValueError:
        varies = False
    return value if varies else _positive.validate_python(value)


def _label(value: Any) -> int | str:
    return (
        int(value)
        if isinstance(value, numbers.Integral) and not isinstance(value, bool)
        else _name(_text(value))
    )


def _count(value: Any) -> int:
    result = number(value)
    if not result.is_integer() or abs(result) > 1e15:
        raise ValueError(f"must be a whole number, up to 1e15, not {show(value)}")
    return int(result)


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == UNREADABLE:
        raise ValueError(f"must be text in quotes, not {show(value)}")
    if re.search("[\ud800-\udfff]", str(value)):
        raise ValueError(f"{show(value)} is not valid Unicode; type it again, in UTF-8")
    return str(value)


def _name(name: str) -> str:
    if not name.strip():
        raise ValueError("is blank; give a name or leave the key out")
    return name


def _spelling(value: Any) -> Any:
    if not isinstance(value, str) or value.startswith(FROM_PYTHON):
        return value
    return re.sub("[ _]", "-", unicodedata.normalize("NFKC", value).strip().lower())


def listed(value: Any) -> Any:
    """Refuse sets, which pydantic would take in any order; take NumPy arrays as lists."""
    if isinstance(value, set | frozenset):
        raise ValueError("must be a list, since a set has no order")
    return value.tolist() if isinstance(value, np.ndarray) else value


def _two_or_three(entries: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(entries) not in (2, 3):
        hint = f" ({COMMA_HINT})" if len(entries) > 3 else ""
        raise ValueError(f"needs 2 entries in 2D or 3 in 3D, not {len(entries)}{hint}")
    return entries


def constant(value: Any) -> float | str:
    """A number or an expression. Names are checked later, by the case, which knows the parameters."""
    if not isinstance(value, str | numbers.Real) or isinstance(value, bool):
        raise ValueError(f"must be a number or an expression in quotes, not {show(value)}")
    if isinstance(value, str) and not re.fullmatch(r"\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*", value):
        parse(value)
        return value
    return number(value)


def _value(value: Any) -> float | str | Function:
    return value if callable(value) else constant(value)


def region(value: Any) -> str | Function:
    """A condition on position."""
    if callable(value):
        return value
    if not isinstance(value, str):
        raise ValueError(f'must be a condition in quotes, such as "x > 0.5", not {show(value)}')
    expression = parse(value)
    if expression.names and not expression.compares:  # a level set would be true almost everywhere
        raise ValueError(f'{show(value)} compares nothing; write a condition such as "x > 0.5"')
    return value


def or_function(kind: Any) -> PlainValidator:
    """Reads a value of `kind`, and lets a Python function or class through."""
    adapter = TypeAdapter(kind)
    return PlainValidator(lambda value: value if callable(value) else adapter.validate_python(value))


CHOICE = BeforeValidator(_spelling)
VALUE_SCHEMA = {"type": ["number", "string"]}
VECTOR_SCHEMA = {"type": "array", "items": VALUE_SCHEMA, "minItems": 2, "maxItems": 3}

Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(number)]
_positive: TypeAdapter[float] = TypeAdapter(Positive)
if TYPE_CHECKING:
    Graded = float  # as a law sees it
else:
    Graded = Annotated[float | str | Function, PlainValidator(_graded), WithJsonSchema(VALUE_SCHEMA)]
Label = Annotated[int | str, PlainValidator(_label), WithJsonSchema({"type": ["integer", "string"]})]
Side = Annotated[Literal["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"], CHOICE]
Count = Annotated[int, Field(ge=0), BeforeValidator(_count)]
PositiveCount = Annotated[int, Field(ge=1), BeforeValidator(_count)]
Text = Annotated[str, BeforeValidator(_text)]
Name = Annotated[Text, AfterValidator(_name)]
Point = Annotated[
    tuple[Number, ...],
    BeforeValidator(listed),
    AfterValidator(_two_or_three),
    WithJsonSchema(VECTOR_SCHEMA | {"items": {"type": "number"}}),
]
Constant = Annotated[float | str, PlainValidator(constant), WithJsonSchema(VALUE_SCHEMA)]
Value = Annotated[float | str | Function, PlainValidator(_value), WithJsonSchema(VALUE_SCHEMA)]
Region = Annotated[str | Function, PlainValidator(region), WithJsonSchema({"type": "string"})]
Values = Annotated[tuple[Value, ...], BeforeValidator(listed), AfterValidator(_two_or_three)]
Vector = Annotated[tuple[Value, ...] | Function, or_function(Values), WithJsonSchema(VECTOR_SCHEMA)]
