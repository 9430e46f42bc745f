"""Earlier releases kept only the words of a run's body and stress-free state. Its case gives the values."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pdmpi.case import Case
from pdmpi.case.files.writer import dumps
from pdmpi.compute import Medium
from pdmpi.core.errors import CaseError
from pdmpi.core.parallel import agreed, on_root
from pdmpi.core.schema.messages import FROM_PYTHON
from pdmpi.output.storage import files
from pdmpi.output.storage.history import read_history
from pdmpi.specimen.body import Body, Plan
from pdmpi.specimen.body.bonds import make_medium
from pdmpi.specimen.body.nodes import Nodes
from pdmpi.specimen.body.properties import Properties

from .first_reading import as_stored

_OF_THE_BODY = ("domain", "zone")


def rebuilt(folder: Path, record: Mapping[str, Any], body: Body) -> tuple[Plan, Medium] | None:
    """Collective. That run's plan, and its bonds on this rank. None if Python or a lost file shaped it."""
    if not (text := on_root(body.comm, lambda: _readable(folder / files.CASE))):
        return None
    try:
        with agreed(body.comm):
            case = as_stored(Case.from_text(text, folder))
        plan = Plan.shared(case.steered_by(case.controls | record.get("controls", {})), body.comm)
        if plan.body_digest and plan.body_digest[:16] not in record["physics"].get("domain.body.file", ""):
            return None
        with agreed(body.comm):
            nodes = Nodes(plan, body.layout)
            return plan, make_medium(nodes, Properties(nodes).zones)[0]
    except CaseError:
        return None


def totals_in_history(folder: Path, step: int) -> dict[str, Any]:
    """As a record now has them. Where friction has a column, the potential is not the bonds' alone."""
    rows = read_history(folder / files.HISTORY)
    if "cracked_area" not in rows or step not in rows["step"][-1:]:
        return {}
    energy = np.nan if "friction" in rows else rows["potential"][-1] - rows["fracture"][-1]
    return {"bond_totals": {"strain_energy": energy, "cracked_area": rows["cracked_area"][-1]}}


def _readable(path: Path) -> str | None:
    """Without the tables that held Python's functions, nor the stage before, which may be gone."""
    with suppress(OSError, ValueError):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        kept = {name: table for name, table in tables.items() if FROM_PYTHON not in str(table)}
        if all(name in kept for name in _OF_THE_BODY if name in tables):
            return dumps(kept | {"initial": {}})
    return None
