"""pdmpi scale"""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from pdmpi.core.environment import launched_ranks
from pdmpi.core.errors import CaseError

from .batch import Account, Launcher, Partition, RankList, RanksPerNode, rank_counts
from .options import CaseFile, Settings
from .reporting import say


class Kind(StrEnum):
    strong = "strong"
    weak = "weak"


def scale(
    kind: Annotated[Kind, typer.Argument(help="strong keeps the grid; weak refines it with the ranks.")],
    case_file: CaseFile,
    ranks: RankList = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The study's folder. Default: CASE-KIND."),
    ] = None,
    settings: Settings = None,
    steps: Annotated[int, typer.Option(min=1, metavar="N", help="Steps to time in each trial.")] = 100,
    repeats: Annotated[int, typer.Option(min=1, metavar="N", help="Trials of each rank count.")] = 3,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the folder's study.")] = False,
    launcher: Launcher = None,
    submit: Annotated[bool, typer.Option("--submit", help="Submit it to SLURM as one job.")] = False,
    time: Annotated[
        str | None, typer.Option(metavar="HH:MM:SS", help="The job's time limit. Default: an hour.")
    ] = None,
    nodes: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Default: enough for --ranks-per-node, or 1.")
    ] = None,
    ranks_per_node: RanksPerNode = None,
    partition: Partition = None,
    account: Account = None,
) -> None:
    """Time a case on several rank counts, and write a table, plots and a projection to more ranks."""
    from pdmpi.case import Case
    from pdmpi.tools.cluster import jobs, projection, scaling
    from pdmpi.tools.cluster.launcher import available_ranks, launcher_words

    if launched_ranks() > 1:
        raise CaseError("pdmpi scale starts the ranks itself. Run it without mpirun or srun.")
    if not submit and (time or nodes or ranks_per_node or partition or account):
        raise CaseError("--time, --nodes, --ranks-per-node, --partition and --account need --submit.")
    most = 1 if submit else available_ranks()
    counts = rank_counts(ranks) if ranks else sorted({*(2**n for n in range(most.bit_length())), most})
    case, name = Case.from_file(case_file, settings or ()), f"{case_file.stem}-{kind}"
    cases, folder = scaling.study_cases(case, str(kind), counts), output or Path(name)
    if submit:
        nodes = nodes or -(-counts[-1] // (ranks_per_node or counts[-1]))
        allocation = jobs.Allocation(name, nodes, time or "60", ranks_per_node, partition, account)
        study = [f"--steps={steps}", f"--repeats={repeats}", *([f"--ranks={ranks}"] if ranks else [])]
        script = jobs.job_script(str(kind), allocation, case_file, folder, settings or (), launcher, study)
        scaling.claim_folder(folder, overwrite)
        (folder / scaling.JOB).write_bytes(os.fsencode(script))
        say(f"Submitted job {jobs.submit(folder / scaling.JOB)}. Its log and results will be in {folder}.")
        return
    from pdmpi.output.storage import tables
    from pdmpi.tools.plot.scaling import plot_scaling

    words = launcher_words(launcher)
    scaling.claim_folder(folder, overwrite)
    rows = scaling.measure(cases, str(kind), folder, words, steps, repeats, _tell_trial)
    _tell_table("Measured", rows)
    if projected := projection.project(case, rows):
        tables.write_csv(folder / scaling.PROJECTION, tables.columns_of(projected))
        _tell_table("Projection (a model, not a measurement)", projected[::-2][::-1])
    else:
        say("\nNo projection: it needs two or more ranks with a core each.")
    plot_scaling(folder)
    say(f"\nThe tables and plots are in {folder}.")


def _tell_trial(trial: dict[str, Any]) -> None:
    ranks = trial["ranks"]
    say(f"{ranks:>7,} rank{'s' if ranks > 1 else ' '}  {1e3 * trial['seconds']:.4g} ms a step")


def _tell_table(title: str, rows: list[dict[str, Any]]) -> None:
    say(f"\n{title}\n{'ranks':>7}{'bonds':>20}{'ms a step':>11}{'speed-up':>10}{'efficiency':>12}")
    for row in rows:
        figures = f"{1e3 * row['seconds']:>11.4g}{row['speedup']:>10.2f}{row['efficiency']:>12.0%}"
        mark = "  oversubscribed" * row.get("oversubscribed", 0)
        say(f"{row['ranks']:>7,}{row['bonds']:>20,}{figures}{mark}")
