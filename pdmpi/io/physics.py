"""What must stay the same for a run to be resumed."""

import hashlib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..case import BodyFile, Case
from ..case.messages import join, show
from ..errors import CaseError

_MAY_CHANGE = ("title", "output", "checkpoint", "solver", "time.end", "time.step", "domain.partition")


def physics(case: Case) -> dict[str, Any]:
    """The case's values by key. A shape's file counts by its content, so that it may move."""
    values = dict(_flattened(case.to_dict(), ""))
    if isinstance(body := case.domain.body, BodyFile):
        with body.file.open("rb") as file:
            values["domain.body.file"] = (
                f"a file with SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
            )
    return values


def require_same_physics(earlier: dict[str, Any], now: dict[str, Any]) -> None:
    def told(value: Any) -> str:
        return "not set" if value is None else show(value)

    changes = [
        f"{key}: it is {told(now.get(key))}, but was {told(earlier.get(key))} in the run to be resumed."
        for key in {**earlier, **now}
        if earlier.get(key) != now.get(key)
    ]
    if changes:
        raise CaseError("\n".join([*changes[:10], "Change it back, or start a new run in another folder."]))


def require_same_case(stored: Path, case: Case) -> None:
    """For a folder without checkpoints, whose results a resumed run would replace."""
    try:
        earlier = tomllib.loads(stored.read_text(encoding="utf-8"))
    except ValueError as error:
        raise CaseError(f"{stored} cannot be read ({error}). Use --overwrite to start afresh.") from error
    require_same_physics(*(dict(_flattened(data, "")) for data in (earlier, case.to_dict())))


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if key in _MAY_CHANGE:
        return
    if isinstance(value, dict) or (isinstance(value, list) and all(isinstance(v, dict) for v in value)):
        for part, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(entry, join(key, part))
    else:
        yield key, value
