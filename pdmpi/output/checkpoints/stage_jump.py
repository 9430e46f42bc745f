"""A stage may have other constants, zones and grips. This speaks if they change what its bonds hold."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pdmpi.case import Case
from pdmpi.core.errors import CaseWarning, RunError
from pdmpi.core.parallel import on_root
from pdmpi.output.legacy.unrecorded_reference import totals_in_history
from pdmpi.output.sampler import Sampler
from pdmpi.output.storage import files

from .checkpoint import BONDS, bond_totals, identity, read_record
from .reference import formulas_of

_JUMP = 0.01
_NO_STRAIN = 1e-10


def warn_of_jumps(at: Sampler, case: Case) -> None:
    """Collective. At the start of a stage, once its forces are known and before any solve."""
    body, folder = at.body, case.initial.results
    if not folder or case.initial.displacement:
        return

    def last_record() -> Mapping[str, Any]:
        with suppress(RunError, ValueError):
            record = read_record(max(files.step_files(folder / files.CHECKPOINTS).values()))
            return record if "bond_totals" in record else record | totals_in_history(folder, record["step"])
        return {}

    record, now, ours = on_root(body.comm, last_record), identity(body), bond_totals(at)
    if body.comm.rank or "bond_totals" not in record or now[BONDS] != record["physics"][BONDS]:
        return  # a new cut does release energy
    theirs, changed = record["bond_totals"], {k for k, v in now.items() if v != record["physics"].get(k)}
    floor = body.law.moduli.shear * _NO_STRAIN**2 * body.node_count * body.lattice.cell_volume
    energies = theirs["strain_energy"], ours["strain_energy"]
    restated = [key for key, formula in formulas_of(body.plan).items() if not formula.depends_on_time]
    is_meant = any(key.startswith("material.") or key in restated for key in changed)
    if ours["cracked_area"] < (1 - _JUMP) * theirs["cracked_area"] - _NO_STRAIN * body.lattice.spacing:
        message = (
            f"cracks heal as this stage starts: the cracked area falls from {theirs['cracked_area']:.4g} to"
            f" {ours['cracked_area']:.4g}. Keep the constants and zones of the material that has cracked."
        )
    elif abs(energies[1] - energies[0]) > _JUMP * max(energies) + floor and not is_meant:
        message = (
            f"the strain energy jumps from {energies[0]:.4g} to {energies[1]:.4g} as this stage starts, and"
            " no work is booked for that. Check that its zones and graded constants are the same, and that"
            " all that it prescribes starts where that run ended: time starts again from zero."
        )
    else:
        return
    warnings.warn(f"initial.results: {message}", CaseWarning, 4)
