"""A stored run keeps the bonds that it began with between its zones, or else its forces would jump."""

import os
from pathlib import Path

from pdmpi.case import Case
from pdmpi.core.parallel import agreed, on_root
from pdmpi.core.parallel.agreement import Comm

from .first_reading import stored_physics

KEY = "domain.interfaces"  # which the releases that knew only "ends" did not store


def as_continued(case: Case, resumed: os.PathLike[str] | str | None, comm: Comm) -> Case:
    """Collective. The case, with the rule of the run that it goes on from, unless it names its own."""
    folders = [Path(folder) for folder in (resumed, case.initial.results) if folder]
    if not (folders and _leaves_it_open(case) and on_root(comm, lambda: _began_with_ends(folders))):
        return case
    with agreed(comm):
        return case.replace({KEY: "ends"})


def as_stored(case: Case) -> Case:
    """The case in a results folder, as it was run."""
    return case.replace({KEY: "ends"}) if _leaves_it_open(case) else case


def _leaves_it_open(case: Case) -> bool:
    return bool(case.zone) and "interfaces" not in case.domain.model_fields_set


def _began_with_ends(folders: list[Path]) -> bool:
    physics = next(filter(None, map(stored_physics, folders)), {})
    return any(key.startswith("zone[") for key in physics) and physics.get(KEY, "ends") == "ends"
