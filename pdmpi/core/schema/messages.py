"""How mistakes are put into words."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from pdmpi.core.errors import CaseError

Mistake = tuple[str, str]  # where it is; its cause and mend
Mistakes = Iterator[Mistake]

FROM_PYTHON = "<from Python"  # opens the text that is saved in place of a function or an array
UNREADABLE = "<unreadable>"  # stands in for a value whose syntax has been reported already
MOST_LISTED = 50

_CAUSES = {
    "greater_than": "must be above {gt:g}, not {value}",
    "greater_than_equal": "must be at least {ge:g}, not {value}",
    "less_than": "must be below {lt:g}, not {value}",
    "less_than_equal": "must be at most {le:g}, not {value}",
    "too_long": "has {actual_length} entries; give at most {max_length}",
    "bool_parsing": "must be true or false, not {value}",
    "bool_type": "must be true or false, not {value}",
    "tuple_type": "must be a list in square brackets, not {value}",
    "dict_type": "must be a table of keys and values, not {value}",
    "model_type": "must be a table of keys and values, not {value}",
    "value_error": "{error}",
}
_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80


class Refusal(CaseError):
    """A CaseError that keeps its mistakes apart, so that they can be joined with others."""

    def __init__(self, mistakes: str | Sequence[Mistake]) -> None:
        super().__init__(mistakes)
        self.mistakes = [("", mistakes)] if isinstance(mistakes, str) else list(mistakes)

    def __str__(self) -> str:
        lines = [f"{key}: {text}" if key else text for key, text in self.mistakes[:MOST_LISTED]]
        if len(self.mistakes) > MOST_LISTED:
            lines.append(f"and {len(self.mistakes) - MOST_LISTED} more")
        if len(lines) > 1:
            lines.insert(0, f"the case has {len(self.mistakes)} mistakes:")
        return "\n  ".join(lines).encode(errors="backslashreplace").decode()


def show(value: Any) -> str:
    """A user's value, short enough for a message."""
    return str(value).lower() if isinstance(value, bool) else _brief.repr(value)


def join(key: str, *parts: str | int) -> str:
    """The key of an entry: ("load", 0, "side") gives load[0].side."""
    for part in parts:
        if isinstance(part, int):
            key += f"[{part}]"
        elif part:
            key += f".{part}" if key else part
    return key


def nearest(word: str, names: Iterable[str]) -> str | None:
    """The name that was probably meant."""
    by_lower_case = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=0.65)
    return by_lower_case[close[0]] if close else None


def suggest(word: str, names: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest one, or else the choice."""
    names = list(names)
    meant = nearest(word, names)
    return f"did you mean {meant!r}?" if meant else f"choose from {', '.join(names[:60])}"


def translate(failure: ValidationError, key: str) -> Mistakes:
    """Pydantic's findings under `key`, in the words of a case file."""
    for error in failure.errors():
        value, context = error["input"], error.get("ctx", {})
        if isinstance(value, str) and value == UNREADABLE:
            continue
        if isinstance(value, str) and value.startswith(FROM_PYTHON):
            text = f"this value came from Python ({value}), and a file cannot hold it"
            text += "; run the script that made the case, or write a value here"
        elif error["type"] == "literal_error":
            choices = context["expected"].split("'")[1::2]
            text = f"{show(value)} is not a choice; {suggest(str(value), choices)}"
        elif error["type"] in _CAUSES:
            text = _CAUSES[error["type"]].format(value=show(value), **context)
        else:
            text = f"{error['msg']}, not {show(value)}"
        yield join(key, *(part for part in error["loc"] if part != "[key]")), text
