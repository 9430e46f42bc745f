"""A setting that changes nothing, since no expression uses its name."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from pdmpi.core.errors import CaseWarning
from pdmpi.core.schema.messages import Mistake

from .overrides import Change

_NAMING = ("parameters", "controls")
_NO_EXPRESSIONS = ("title", "name", "label", "file", "results")


def check_use(data: dict[str, Any], changes: Iterable[Change]) -> list[Mistake]:
    """Warns of each that is unused; but one that differs from a used name only in case is a mistake."""
    settings = [key for key, value in changes if value is not None and key.partition(".")[0] in _NAMING]
    if not settings:
        return []
    given = {_normal(name): value for kind in _NAMING for name, value in _table(data, kind).items()}
    words = set(_words({key: value for key, value in data.items() if key not in _NAMING}))
    for name, value in reversed(given.items()):  # a parameter may use earlier ones
        words.update(_words(value) if name in words else ())
    used, mistakes = [name for name in given if name in words], []
    for key in dict.fromkeys(settings):
        if (name := _normal(key.partition(".")[2])) not in given or name in used:
            continue
        if twins := [other for other in used if other.lower() == name.lower()]:
            mistakes.append((key, f"nothing uses it, and names are case-sensitive; write {twins[0]}"))
            continue
        lowered = {other.lower(): other for other in used}
        nearest = get_close_matches(name.lower(), lowered, 1, cutoff=0)
        mend = f"The nearest one in use is {lowered[nearest[0]]}." if nearest else "Set the key itself."
        warnings.warn(
            f"{key}: nothing in the case uses it, so setting it changes nothing. {mend}", CaseWarning, 3
        )
    return mistakes


def _table(data: dict[str, Any], name: str) -> dict[str, Any]:
    return table if isinstance(table := data.get(name), dict) else {}


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from re.findall(r"(?<![\w.])[^\W\d]\w*", _normal(value))
    elif isinstance(value, dict):
        yield from _words([entry for key, entry in value.items() if key not in _NO_EXPRESSIONS])
    elif isinstance(value, list):
        yield from (word for entry in value for word in _words(entry))
