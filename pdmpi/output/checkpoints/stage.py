"""Starting one run from the end of another."""

from functools import partial
from pathlib import Path

from pdmpi.core.errors import CaseError, RunError
from pdmpi.core.parallel import agreed, on_root
from pdmpi.output.storage import files
from pdmpi.specimen.body import Body, State
from pdmpi.specimen.body.variables import Shared

from .checkpoint import load_fields, read_record, verify
from .stage_check import other_specimen, other_start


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
        if not (cause := other_start(record, body)):
            verify(paths[-1], body, record)
    except RunError as damage:
        with agreed(comm):
            raise CaseError(f"initial.results: the checkpoint {paths[-1]} is damaged ({damage}).") from None
    cause = cause or other_specimen(paths[-1], record, body)
    with agreed(comm):
        if cause:
            raise CaseError(f"initial.results: the run in {folder} {cause}.")
    load_fields(paths[-1], body, state, new_stage=True)
    for name, variable in state.variables(Shared):
        setattr(state, name, variable.in_a_new_stage(getattr(state, name), record.get(name), record, comm))
