"""The command that starts ranks. A process that uses it must not have started MPI itself."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from pdmpi.core.errors import CaseError
from pdmpi.core.parallel.cores import usable_cores


def launcher_words(text: str | None) -> list[str]:
    """From what the user typed. The default is srun within an allocation, and mpiexec elsewhere."""
    try:
        words = shlex.split(text or "") or ["srun" if "SLURM_JOB_ID" in os.environ else "mpiexec"]
    except ValueError as error:
        raise CaseError(
            f"--launcher: {str(error).lower()} in {text!r}. Give a command such as srun."
        ) from None
    chosen = "SLURM_MPI_TYPE" in os.environ or any(word.startswith("--mpi") for word in words)
    if is_srun(words) and not chosen and _is_open_mpi("mpiexec"):
        words.append("--mpi=pmix")  # Open MPI cannot start under srun's usual default, which is none
    return words


def is_srun(words: list[str]) -> bool:
    return Path(words[0]).name == "srun"


def available_ranks() -> int:
    """One for each core of the allocation, or of this machine."""
    return int(os.environ.get("SLURM_NTASKS") or int(os.environ.get("SLURM_JOB_NUM_NODES", 1)) * _per_node())


def launch(words: list[str], ranks: int, *arguments: str, seconds: float | None = None) -> tuple[int, str]:
    """Runs `python arguments...` on so many ranks, and gives its exit status and all that it printed."""
    if not (program := _find(words[0])):
        raise CaseError(f"There is no {words[0]} on PATH. Load the MPI module that pdmpi was installed with.")
    command, environment = [program, *words[1:], "-n", str(ranks)], dict(os.environ)
    crowded = ranks > available_ranks()
    if is_srun(words):
        # Left to itself, srun spreads a few ranks over all the nodes.
        nodes = min(-(-ranks // _per_node()), int(os.environ.get("SLURM_JOB_NUM_NODES", ranks)))
        command += [f"--nodes={nodes}", "--kill-on-bad-exit=1", *["--overcommit"] * crowded]
        environment.pop("SLURM_NTASKS_PER_NODE", None)
    elif _is_open_mpi(words[0]):
        command += ["--oversubscribe"] * crowded
        if os.geteuid() == 0:
            environment |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    with subprocess.Popen(
        [*command, sys.executable, *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as process:
        try:
            output = process.communicate(timeout=seconds)[0]
        except subprocess.TimeoutExpired:
            return 1, f"No answer within {seconds:g} seconds."
        finally:
            process.terminate()  # not kill, after which the launcher could not end its ranks
    return process.returncode, output


def _per_node() -> int:
    """A site may keep some cores back. SLURM lists each node's CPUs as in 56(x2),48."""
    offered = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    return int(os.environ.get("SLURM_NTASKS_PER_NODE") or min([len(usable_cores()), *map(int, offered)]))


def _find(program: str) -> str | None:
    """An environment with its own MPI has the right launcher, even when it is not on PATH."""
    return shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)


@cache
def _is_open_mpi(launcher: str) -> bool:
    if not (program := _find(launcher)):
        return False
    version = subprocess.run([program, "--version"], capture_output=True, stdin=subprocess.DEVNULL)
    return bool(re.search(rb"Open ?(MPI|RTE)", version.stdout))
