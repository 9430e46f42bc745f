"""Whether every rank has a core to itself."""

import os
import socket
from collections import Counter, defaultdict
from math import inf
from pathlib import Path

from .agreement import Comm


def usable_cores() -> set[str]:
    """Names for the cores that this process may run on. The hardware threads of one core share a name."""
    threads = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    siblings = (Path(f"/sys/devices/system/cpu/cpu{n}/topology/thread_siblings_list") for n in threads)
    return {path.read_text() if path.exists() else str(path) for path in siblings}


def placement(comm: Comm) -> tuple[int, bool]:
    """Collective. The number of machines, and whether any has more ranks than cores for them."""
    ranks: Counter[str] = Counter()
    cores: dict[str, set[str]] = defaultdict(set)
    for machine, own in comm.allgather((socket.gethostname(), usable_cores())):
        ranks[machine] += 1
        cores[machine] |= own
    here = socket.gethostname()
    return len(ranks), any(comm.allgather(ranks[here] > min(len(cores[here]), _quota())))


def _quota() -> float:
    """A container may see all the cores of its host, and get the time of only a few."""
    path = Path("/sys/fs/cgroup/cpu.max")
    allowed, period = path.read_text().split() if path.exists() else ("max", "")
    return inf if allowed == "max" else int(allowed) / int(period)
