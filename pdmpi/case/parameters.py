"""The user's named constants."""

import keyword
import unicodedata
from collections.abc import Mapping

from ..schema.formula import Formula
from ..schema.functions import FUNCTIONS
from ..schema.messages import Mistake, Refusal, join
from ..schema.values import AXES

_TAKEN = {*AXES, "t", "pi", *FUNCTIONS, *keyword.kwlist}


def resolve(parameters: Mapping[str, float | str]) -> tuple[dict[str, float], list[Mistake]]:
    """The value of each parameter, worked out in order, and the mistakes met on the way."""
    values: dict[str, float] = {}
    mistakes: list[Mistake] = []
    for name, value in parameters.items():
        key = join("parameters", name)
        if not name.isidentifier():
            mistakes.append(
                (key, "a name has only letters, digits and _, and starts with a letter; rename it")
            )
        elif unicodedata.normalize("NFKC", name) in _TAKEN:
            mistakes.append((key, f"{name} already has a meaning in expressions; rename it, say to {name}_"))
        else:
            try:
                earlier = values if isinstance(value, str) else {}
                values[name] = float(Formula(value, key, earlier, variables="").evaluate())
            except Refusal as refusal:
                mistakes += refusal.mistakes
                values[name] = 1.0  # so that its uses are not reported as well
    return values, mistakes
