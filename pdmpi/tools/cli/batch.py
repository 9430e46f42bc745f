"""The arguments that `pdmpi slurm` and `pdmpi scale` share."""

from typing import Annotated

import typer

from pdmpi.core.errors import CaseError

RanksPerNode = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Default: whole nodes, with a rank on each core.")
]
Partition = Annotated[str | None, typer.Option(metavar="NAME", help="SLURM's partition.")]
Account = Annotated[str | None, typer.Option(metavar="NAME", help="SLURM's account.")]
Launcher = Annotated[
    str | None,
    typer.Option(metavar="COMMAND", help="srun or mpirun, with any options. Default: srun in a job."),
]
RankList = Annotated[
    str | None,
    typer.Option(metavar="1,2,4", help="A study's rank counts. Default: powers of two, up to all cores."),
]


def rank_counts(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not words or not all(word.isdecimal() and int(word) > 0 for word in words):
        raise CaseError(f"--ranks: {text!r} is not a list of rank counts. Write it as 1,2,4.")
    return sorted(set(map(int, words)))
