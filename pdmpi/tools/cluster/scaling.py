"""Strong and weak scaling studies: the same steps, timed on several rank counts."""

import json
import re
from collections.abc import Callable, Sequence
from math import ceil
from pathlib import Path
from statistics import median
from typing import Any

from pdmpi.case import Case
from pdmpi.core.errors import CaseError, RunError
from pdmpi.output.storage import files, tables
from pdmpi.specimen.body import Plan

from .launcher import launch

SCALING, PROJECTION, JOB = "scaling.csv", "projection.csv", "scaling.sbatch"
PHASES = ("force", "update", "loads", "contact", "halo", "other")
TRIAL_MARK = "pdmpi trial: "

Row = dict[str, Any]


def sized(case: Case, kind: str, growth: float) -> Case:
    """The case for `growth` times the fewest ranks. A weak study refines it, so that its features stay."""
    if kind == "strong" or growth == 1:
        return case
    domain, finer = case.domain, growth ** (1 / case.dimension)
    spacing, counts = domain.spacing / finer, [ceil(count * finer - 1e-9) for count in domain.counts]
    return case.replace(
        {
            "domain.spacing": spacing,
            "domain.horizon": domain.horizon / finer,
            # Less than a cell beyond the box, so that the new spacing divides it.
            "domain.upper": [low + count * spacing for low, count in zip(domain.lower, counts, strict=True)],
            "time.step": case.time.step and case.time.step / finer,
        }
    )


def study_cases(case: Case, kind: str, ranks: Sequence[int]) -> dict[int, Case]:
    """The case of each rank count, all known to fit on their ranks."""
    cases = {count: sized(case, kind, count / min(ranks)) for count in sorted(ranks)}
    for count, own in cases.items():
        Plan(own, count)
    return cases


def claim_folder(folder: Path, overwrite: bool) -> None:
    """Leaves a folder with none of a study's files in it."""
    cases = [path for path in folder.glob("*.toml") if re.fullmatch(r"ranks-[0-9]+\.toml", path.name)]
    written = [path for name in (SCALING, PROJECTION) if (path := folder / name).exists()]
    if (folder / files.FIELDS).is_dir():
        raise CaseError(f"{folder} holds the results of a run. Choose another folder with -o.")
    if written and not overwrite:
        raise CaseError(
            f"{folder} already holds a study. Replace it with --overwrite, or choose another folder with -o."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in [*cases, *written] if written else []:
            path.unlink()
    except OSError as error:
        raise CaseError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder with -o."
        ) from None


def measure(
    cases: dict[int, Case],
    kind: str,
    folder: Path,
    launcher: list[str],
    steps: int,
    repeats: int,
    on_trial: Callable[[Row], None],
) -> list[Row]:
    """The table is written anew after every trial, so a job that runs out of time keeps what it has."""
    paths = {ranks: folder.absolute() / f"ranks-{ranks}.toml" for ranks in cases}
    for ranks, path in paths.items():
        files.write_text(path, cases[ranks].to_toml())
    trials: dict[int, list[Row]] = {}
    for ranks in [*cases] * repeats:  # in rounds, so that a busy spell does not fall on one rank count
        trials.setdefault(ranks, []).append(_trial(launcher, ranks, paths[ranks], steps))
        on_trial(trials[ranks][-1])
        points = [{"kind": kind} | _typical(repeated) for repeated in trials.values()]
        rows = [point | gains(point, points[0]) for point in points]
        tables.write_csv(folder / SCALING, tables.columns_of(rows))
    return rows


def gains(point: Row, first: Row) -> Row:
    """By bonds a second, which serves both kinds of study, even if a finer grid is not an exact multiple."""
    speedup = (point["bonds"] / point["seconds"]) / (first["bonds"] / first["seconds"])
    return {"speedup": speedup, "efficiency": speedup * first["ranks"] / point["ranks"]}


def read_rows(path: Path) -> list[Row]:
    """Of a study's table, or its projection's."""
    return tables.rows_of(tables.read_csv(path, ["ranks", "seconds", "speedup"], text=["kind"]))


def _trial(launcher: list[str], ranks: int, case_file: Path, steps: int) -> Row:
    status, output = launch(launcher, ranks, "-m", "pdmpi.tools.cluster.trial", str(case_file), str(steps))
    answers = [json.loads(text) for text in re.findall(f"{TRIAL_MARK}(.*)", output)]
    if status or len(answers) != 1:
        raise RunError(
            f"The trial on {ranks} ranks failed. pdmpi doctor may tell why.\n{output.strip()[-3000:]}"
        )
    if "error" in (answer := answers[0]):
        raise (CaseError if answer["is_input"] else RunError)(f"On {ranks} ranks: {answer['error']}")
    return answer


def _typical(trials: list[Row]) -> Row:
    """The medians of a point's repeats, and the range of its times."""
    times = [trial["seconds"] for trial in trials]
    medians = {
        key: median(trial[key] for trial in trials) for key in ("seconds", *PHASES, "latency", "bandwidth")
    }
    worst = {key: max(trial[key] for trial in trials) for key in ("oversubscribed", "peak_memory")}
    return (
        trials[0] | medians | worst | {"repeats": len(trials), "fastest": min(times), "slowest": max(times)}
    )
