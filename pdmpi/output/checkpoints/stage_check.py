"""What must stay the same from one stage to the next. Each cause follows "the run in FOLDER"."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pdmpi.case.modules import MODULES
from pdmpi.core.errors import CaseWarning
from pdmpi.core.parallel import agreed, everywhere
from pdmpi.core.schema.messages import show
from pdmpi.output.legacy.unrecorded_reference import rebuilt
from pdmpi.specimen.body import Body
from pdmpi.specimen.body.bonds import BondFinder

from . import reference
from .checkpoint import BONDS, NODES, identity

Record = Mapping[str, Any]

_LENGTHS = ("domain.lower", "domain.upper", "domain.spacing", "domain.horizon")
_CHOICES = ("domain.quadrature", "domain.boundary", "domain.periodic", "domain.symmetry", "material.model")
_ROUND_OFF = 1e-9  # of a spacing


def other_start(record: Record, body: Body) -> str | None:
    """Collective. Why that run's last checkpoint does not even fit this lattice and law."""
    earlier, now = record["physics"], identity(body)
    if record["step"] - record.get("substeps", 0) < record["clock"]["last_step"]:
        return f"stopped at t = {record['time']:g}, before its end. Finish it with --resume"
    for key in (*_LENGTHS, *_CHOICES):
        was, has = earlier.get(key, []), now.get(key, [])
        if key in _LENGTHS:
            slack = _ROUND_OFF * body.lattice.spacing
            same = np.shape(was) == np.shape(has) and np.allclose(was, has, rtol=1e-14, atol=slack)
        else:
            same = set(np.ravel(was)) == set(np.ravel(has))
        if not same:
            return f"has another body: {key} was {show(was)}, and is {show(has)}"
    return None


def other_specimen(path: Path, record: Record, body: Body) -> str | None:
    """Collective. Why its state would mean something else in this body, or would be lost."""
    earlier, now = record["physics"], identity(body)
    if earlier[NODES] != now[NODES]:
        return f"has another body: {NODES} was {earlier[NODES]}, and is {now[NODES]}"
    if cause := _lost_state(record, body) or _healed_crack(record, now, body):
        return cause
    ours = reference.reference_of(body.plan, body.medium, 0.0)
    with h5py.File(path, "r") as file:
        theirs = reference.stored(record, file, body)
        if not theirs and (old := rebuilt(path.parents[1], record, body)):
            theirs = reference.reference_of(*old, record["time"])
        bonds = reference.other_bonds(theirs, ours, body, may_cut=True)
        moved = reference.other_values(theirs, ours, body)
    if bonds:
        return (
            f"has another body: it had {bonds}. Keep its domain.body and its zones with separate = true, and"
            " the parameters and tables that they use"
        )
    if not theirs and (cause := _other_words(earlier, now, body)):
        return cause
    for key, formula in reference.formulas_of(body.plan).items():
        if (
            key not in theirs
            and not record.get("reference")
            and (words := _reworded(formula.key, earlier, now))
        ):
            moved[key] = words
    return next(filter(None, (module.stage_mismatch(record, now, moved) for module in MODULES)), None)


def _lost_state(record: Record, body: Body) -> str | None:
    kept = {*body.plan.variables, *record.get("dispensable", ["released"]), *record.get("reference", ())}
    kept |= {f"{name}_row" for name in kept}
    for name in (name for name in record["checksums"] if name not in kept):
        if name == "intact":
            return "kept track of broken bonds, which would heal here. Set material.irreversible = true"
        return f"had a {name}, which this case would lose. Keep the table or the key that it comes from"
    return None


def _healed_crack(record: Record, now: Record, body: Body) -> str | None:
    """Collective. A crack may have other points, or be longer, as long as no bond crosses the old one."""
    before, cracks = (
        [points for key, points in keys.items() if re.fullmatch(r"crack\[\d+\]\.points", key)]
        for keys in (record["physics"], now)
    )
    finder = BondFinder(body.nodes, body.law.stencil.offsets[:, body.medium.order])
    for points in (points for points in before + record.get("cracks", []) if points not in cracks):
        with agreed(body.comm):
            crack, boxes = body.nodes.barrier(points), body.lattice.chunks(body.layout.owned)
            crossed = any(finder.crossing(box, crack, body.medium.initial.words(box)).any() for box in boxes)
        if not everywhere(body.comm, not crossed):
            return f"had a crack that would heal here. Add a [[crack]] with points = {points}"
    return None


def _other_words(earlier: Record, now: Record, body: Body) -> str | None:
    """What can be told of a body that an earlier release wrote, if its case cannot be read again."""
    for key in earlier:
        if key.startswith("domain.body") and key in now and earlier[key] != now[key]:
            return f"has another body: {key} was {show(earlier[key])}, and is {show(now[key])}"
    if now[BONDS] > earlier[BONDS]:
        return f"has another body: {BONDS} was {earlier[BONDS]}, and is {now[BONDS]}"
    if body.comm.rank == 0:
        warnings.warn(
            "initial.results: an earlier release wrote that run, from Python or from a file that has since"
            " moved, so its body and its stress-free state can only be compared by their words and counts."
            " Check that the functions, parameters and tables behind them are the same.",
            CaseWarning,
            2,
        )
    return None


def _reworded(key: str, earlier: Record, now: Record) -> str | None:
    """Likewise for a formula of a table that both cases have."""
    table = key.partition(".")[0] + "."
    if earlier.get(key) != now.get(key) and any(name.startswith(table) for name in earlier):
        return f"may have changed, since {key} was {show(earlier.get(key))}, and is {show(now.get(key))}"
    return None
