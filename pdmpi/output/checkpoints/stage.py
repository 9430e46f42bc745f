"""Starting one run from the end of another."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from pdmpi.case.modules import MODULES
from pdmpi.core.errors import CaseError, RunError
from pdmpi.core.parallel import agreed, on_root
from pdmpi.core.schema.messages import show
from pdmpi.output.storage import files
from pdmpi.specimen.body import Body, State

from .checkpoint import NODES, identity, load_fields, read_record, verify

_SAME = r"domain\.(lower|upper|spacing|horizon|quadrature|boundary|body|periodic|symmetry)|material\.model"


def start_from_results(folder: Path, body: Body, state: State) -> None:
    """Collective. Loads the fields, broken bonds and history at the end of the run in a folder."""
    comm = body.comm
    paths = on_root(comm, lambda: list(files.step_files(folder / files.CHECKPOINTS).values()))
    with agreed(comm):
        if not paths:
            raise CaseError(
                f"initial.results: {folder} holds no checkpoint. Finish that run first, without turning its"
                " checkpoints off. The path is relative to the case file."
            )
    try:
        record = on_root(comm, partial(read_record, paths[-1]))
        verify(paths[-1], body, record)
    except RunError as damage:
        with agreed(comm):
            raise CaseError(f"initial.results: the checkpoint {paths[-1]} is damaged ({damage}).") from None
    now = identity(body)
    with agreed(comm):
        if cause := _mismatch(record, now, body):
            raise CaseError(f"initial.results: the run in {folder} {cause}.")
    load_fields(paths[-1], body, state, new_stage=True)


def _mismatch(record: dict[str, Any], now: dict[str, Any], body: Body) -> str | None:
    earlier = record["physics"]
    if record["step"] < record["clock"]["last_step"]:
        return f"stopped at t = {record['time']:g}, before its end. Finish it with --resume"
    for key in (*(key for key in {**earlier, **now} if re.match(_SAME, key)), NODES):
        both = key in earlier and key in now or key.startswith(("domain.periodic", "domain.symmetry"))
        if both and earlier.get(key) != now.get(key):
            return f"has another body: {key} was {show(earlier.get(key))}, and is {show(now.get(key))}"
    if "intact" in record["checksums"] and not body.law.can_break:
        return "kept track of broken bonds, which would heal here. Set material.irreversible = true"
    for name in record["checksums"]:
        if name.startswith("node_") and name not in body.plan.variables:
            return f"kept the material's {name.removeprefix('node_')}, which this material would lose"
    for cause in filter(None, (module.stage_mismatch(record, now) for module in MODULES)):
        return cause
    before, cracks = ([v for key, v in keys.items() if key.endswith(".points")] for keys in (earlier, now))
    for points in (points for points in before + record.get("cracks", []) if points not in cracks):
        return f"had a crack that would heal here. Add a [[crack]] with points = {points}"
    return None
