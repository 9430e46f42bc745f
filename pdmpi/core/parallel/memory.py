"""How much memory a run may have, and how much it has used."""

import resource
import sys
from pathlib import Path

import psutil

from pdmpi.core.errors import CaseError

from .agreement import Comm, agreed, total


def machine_memory() -> float:
    """Bytes of this machine that the process may use, within any container or batch job."""
    limits, membership = [psutil.virtual_memory().total], Path("/proc/self/cgroup")
    for line in membership.read_text().splitlines() if membership.exists() else []:
        _, controller, path = line.split(":", 2)
        if controller in ("", "memory"):
            for group in (Path(path), *Path(path).parents):
                name = "memory.limit_in_bytes" if controller else "memory.max"
                file = Path(f"/sys/fs/cgroup/{controller}{group}/{name}")
                if file.is_file() and (text := file.read_text().strip()).isdigit():
                    limits.append(int(text))
    return min(limits)


def require_memory(comm: Comm, needed: float, nodes: int) -> None:
    """Collective. Refuses a run whose ranks need more than their machine has."""
    from mpi4py import MPI

    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    own, needed = needed, float(total(machine, float(needed)))
    machine.Free()
    with agreed(comm):
        if needed > (available := machine_memory()):
            raise CaseError(
                f"domain.spacing: {nodes:,} nodes need about {needed / 1e9:,.1f} GB of memory on a"
                f" machine that has {available / 1e9:,.1f} GB. Use a coarser spacing, or more machines."
            )
        if 0 <= (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) < own:
            raise CaseError(
                f"domain.spacing: {nodes:,} nodes need about {own / 1e9:,.1f} GB of memory on a rank that may"
                f" have {limit / 1e9:,.1f} GB. Use a coarser spacing or more ranks, or raise `ulimit -v`."
            )


def peak_memory() -> int:
    """This process's peak resident bytes."""
    status = Path("/proc/self/status")  # unlike getrusage, it does not inherit the peak of a parent
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
