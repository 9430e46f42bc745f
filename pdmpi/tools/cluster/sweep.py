"""The runs of a parameter sweep."""

import re
from collections.abc import Sequence
from itertools import product

from pdmpi.core.errors import CaseError


def sweep_runs(axes: Sequence[str]) -> dict[str, list[str]]:
    """The settings of every combination of axes such as "time.end=1,2", by a name for its folder."""
    runs: dict[str, list[str]] = {}
    for number, settings in enumerate(product(*map(_settings, axes))):
        labels = (re.sub(r"^[^=]*\.(?=[A-Za-z])", "", setting) for setting in settings)
        name = ",".join(re.sub(r"[^A-Za-z0-9_.=+-]+", "_", label) for label in labels)[:200]
        runs[f"{name}~{number}" if name in runs else name] = list(settings)
    return runs


def _settings(axis: str) -> list[str]:
    key, _, text = axis.partition("=")
    values, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:  # other commas belong to a vector or a function
            values.append("")
        else:
            values[-1] += character
    if not key.strip() or not all(value.strip() for value in values):
        raise CaseError(f"--sweep: {axis!r} is not a list of values. Write table.key=1,2,3.")
    return [f"{key.strip()}={value}" for value in dict.fromkeys(map(str.strip, values))]
