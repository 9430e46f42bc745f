"""Reading an expression: Python's grammar, cut down to a tree of NumPy calls. Nothing is executed."""

import ast
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from .functions import FUNCTIONS, power
from .messages import show
from .random_fields import RANDOM_FIELDS

LONGEST = 5000  # characters
DEEPEST = 100  # levels of nesting; a run such as a + b - c is one level

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.remainder,
    ast.Pow: power,
}
_COMPARISONS: dict[type, np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_DECIMAL_COMMA = r"(?<![\w.])\d+,(?=\d+(?![\d.]))"
_HINTS = {
    "[–—]": "type a plain minus, -, in place of the dash",
    "[≤≥≠×·÷]": "write <=, >=, !=, * and / in place of ≤, ≥, ≠, × and ÷",
    r"\b(AND|And|OR|Or|NOT|Not)\b": "write and, or, not in lower case",
    r"[&|~]|!(?!=)": "write and, or, not in place of &, |, ~, !",
    r"(?<![<>=!])=(?!=)": "compare with ==, <= or >=",
    r"[^\w .,+\-*/%^()<>=!]|[²³]": "{!r} has no meaning in an expression",
    r"(?<![\w.])\d*\.?\d+(?![eE][-+]?\d) ?[A-Za-z(]|\) ?[\d(]": "a product needs its *, as in 2*x",
    r"(?<![\w.])\d+,0\d": "write a decimal comma as a point",
}
_TOO_DEEP = f"nests more than {DEEPEST} levels deep; move parts of it into parameters"


@dataclass(frozen=True)
class Call:
    """A function of other nodes."""

    function: Callable[..., Any]
    arguments: tuple["Node", ...]
    is_condition: bool = False


@dataclass(frozen=True)
class Named(Call):
    """A call of a table or a random field, which is looked up once the case is known."""

    name: str = ""


@dataclass(frozen=True)
class Run:
    """Operators applied from left to right, as in a + b - c. A long sum is neither deep nor held at once."""

    operators: tuple[Callable[..., Any], ...]
    arguments: tuple["Node", ...]
    is_condition: bool = False


Node = Call | Run | str | float  # a str is a name


@dataclass(frozen=True)
class Expression:
    """A tree, the names that it uses, and whether there is a condition anywhere in it."""

    tree: Node
    names: frozenset[str]
    compares: bool
    calls: frozenset[str]  # of tables and random fields

    @property
    def has_position(self) -> bool:
        return not (self.names.isdisjoint("xyz") and self.calls.isdisjoint(RANDOM_FIELDS))


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    """Read `text`, or raise ValueError with the cause and the mend."""
    if len(text) > LONGEST:
        raise ValueError(f"has {len(text)} characters, and the limit is {LONGEST}; shorten it")
    source = " ".join(text.replace("\N{MINUS SIGN}", "-").split()).replace("^", "**")
    try:
        tree = _convert(syntax := _syntax(source), 0)
        _refuse_decimal_commas(syntax, source)
    except ValueError as error:
        raise ValueError(f"cannot read {show(text)}: {error}") from None
    nodes = list(_walk(tree))
    names, calls = (n for n in nodes if isinstance(n, str)), (n.name for n in nodes if isinstance(n, Named))
    return Expression(tree, frozenset(names), any(map(_is_condition, nodes)), frozenset(calls))


def _syntax(source: str) -> ast.expr:
    hints = [
        hint.format(found[0]) for pattern, hint in _HINTS.items() if (found := re.search(pattern, source))
    ]
    if re.search(r"[^\w .,+\-*/%^()<>=!]", source):  # Python would drop whatever follows a #
        raise ValueError(hints[0])
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise ValueError(_TOO_DEEP) from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise ValueError(_TOO_DEEP) from None
        general = "look for a missing value, operator or bracket" if source else "it is empty"
        raise ValueError(hints[0] if hints and "never closed" not in error.msg else general) from None


def _refuse_decimal_commas(syntax: ast.expr, source: str) -> None:
    """Where a function takes a varying number of arguments, min(t, 0,5) would pass for three of them."""
    commas = {found.end() - 1 for found in re.finditer(_DECIMAL_COMMA.encode(), source.encode())}
    for node in ast.walk(syntax):
        match node:
            case ast.Call(func=ast.Name(id=name), args=arguments) if (
                name in FUNCTIONS and len(arguments) > FUNCTIONS[name].fewest
            ):
                if any(argument.end_col_offset in commas for argument in arguments):
                    raise ValueError(
                        f"{name} seems to have a decimal comma; write a point, or between two arguments put a"
                        " space after the comma"
                    )


def _convert(node: ast.expr, depth: int) -> Node:
    if depth > DEEPEST:
        raise ValueError(_TOO_DEEP)

    def as_number(child: ast.expr) -> Node:
        result = _convert(child, depth + 1)  # NumPy will not negate or subtract booleans
        return Call(np.where, (result, 1.0, 0.0)) if _is_condition(result) else result

    def as_condition(child: ast.expr) -> Node:
        result = _convert(child, depth + 1)
        return result if _is_condition(result) else Call(np.not_equal, (result, 0.0), True)

    match node:
        case ast.Constant(value=int(value) | float(value)):
            if value > sys.float_info.max:
                raise ValueError("a number in it is too large; the limit is 1.8e308")
            return float(value)
        case ast.Name(id=name):
            return name
        case ast.UnaryOp(op=ast.UAdd()):
            return as_number(node.operand)
        case ast.UnaryOp(op=ast.USub()):
            return Call(np.negative, (as_number(node.operand),))
        case ast.UnaryOp(op=ast.Not()):
            return Call(np.logical_not, (as_condition(node.operand),), True)
        case ast.BinOp() if type(node.op) in _ARITHMETIC:
            operators, operands = _unchain(node)
            return Run(tuple(operators), tuple(map(as_number, operands)))
        case ast.BoolOp():
            operator = np.logical_and if isinstance(node.op, ast.And) else np.logical_or
            return Run((operator,) * (len(node.values) - 1), tuple(map(as_condition, node.values)), True)
        case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
            tests = [_COMPARISONS[type(op)] for op in node.ops]
            return Call(_pairwise(tests), tuple(map(as_number, [node.left, *node.comparators])), True)
        case ast.IfExp():
            return Call(np.where, (as_condition(node.test), as_number(node.body), as_number(node.orelse)))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name not in FUNCTIONS:
            return Named(np.asarray, tuple(map(as_number, arguments)), name=name)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            function = _function(name, len(arguments))
            first = as_condition if name == "where" else as_number
            return Call(function, (first(arguments[0]), *map(as_number, arguments[1:])))
        case ast.Tuple():
            raise ValueError(
                "a comma only separates a function's arguments; write a decimal comma as a point"
            )
        case ast.Call(func=ast.Constant() | ast.BinOp() | ast.UnaryOp() | ast.Call()):
            raise ValueError("a product needs its *, as in 2*(x + 1)")
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np" | "numpy" | "math" as module))):
            raise ValueError(f"write a function without its {module}., as in sin(x)")
    raise ValueError("use only numbers, names, arithmetic, comparisons, and, or, not, and calls like sin(x)")


def _function(name: str, count: int) -> Callable[..., Any]:
    call, fewest, most = FUNCTIONS[name]
    if not fewest <= count <= most:
        wanted = f"{fewest}" if fewest == most else f"{fewest} or {'more' if most > fewest + 1 else most}"
        raise ValueError(f"{name} takes {wanted} argument{'s' * (most > 1)}, not {count}")
    return call


def _unchain(node: ast.expr) -> tuple[list[Callable[..., Any]], list[ast.expr]]:
    """The operators and operands of ((a + b) - c) * d, in order."""
    operators, operands = [], []
    while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
        operators.append(_ARITHMETIC[type(node.op)])
        operands.append(node.right)
        node = node.left
    return operators[::-1], [node, *reversed(operands)]


def _pairwise(tests: list[np.ufunc]) -> Callable[..., Any]:
    return lambda *v: reduce(np.logical_and, (test(v[i], v[i + 1]) for i, test in enumerate(tests)))


def _is_condition(node: Node) -> bool:
    return isinstance(node, Call | Run) and node.is_condition


def _walk(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Call | Run):
        for argument in node.arguments:
            yield from _walk(argument)
