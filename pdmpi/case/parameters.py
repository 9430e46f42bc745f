"""The user's named constants."""

import keyword
import unicodedata
from collections.abc import Mapping
from itertools import islice
from typing import Any

from pdmpi.core.schema.formula import Formula
from pdmpi.core.schema.functions import FUNCTIONS
from pdmpi.core.schema.messages import Mistake, Refusal, join
from pdmpi.core.schema.values import AXES, constant

MOST_PARAMETERS = 500
_TAKEN = {*AXES, "t", "pi", *FUNCTIONS, *keyword.kwlist}


def misnamed(name: str) -> str | None:
    """Why a parameter, a control or a table cannot have this name."""
    if not name.isidentifier():
        return "a name has only letters, digits and _, and starts with a letter; rename it"
    if unicodedata.normalize("NFKC", name) in _TAKEN:
        return f"{name} already has a meaning in expressions; rename it, say to {name}_"
    return None


def resolve(parameters: Mapping[str, float | str]) -> tuple[dict[str, float], list[Mistake]]:
    """The value of each parameter, worked out in order, and the mistakes met on the way."""
    values: dict[str, float] = {}
    mistakes: list[Mistake] = []
    for name, value in parameters.items():
        key = join("parameters", name)
        if cause := misnamed(name):
            mistakes.append((key, cause))
        else:
            try:
                earlier = values if isinstance(value, str) else {}
                values[name] = float(Formula(value, key, earlier, variables="").evaluate())
            except Refusal as refusal:
                mistakes += refusal.mistakes
                values[name] = 1.0  # so that its uses are not reported as well
    return values, mistakes


def of_raw(given: Any) -> dict[str, float]:
    """Their values, before the case has checked them. Its own check tells of any mistake."""
    usable: dict[str, float | str] = {}
    for name, value in islice(given.items(), MOST_PARAMETERS) if isinstance(given, Mapping) else ():
        try:
            usable[str(name)] = constant(value)
        except ValueError:
            usable[str(name)] = 1.0
    return resolve(usable)[0]
