"""Memory, set-up, snapshots and start-up, from whole runs of the command."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cases
import numpy as np

import pdmpi
from pdmpi import examples
from pdmpi.case.files import writer

_ENVIRONMENT = dict(os.environ)  # from before MPI starts here
_ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
if os.geteuid() == 0:
    _ENVIRONMENT |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def run(case: pdmpi.Case | str, ranks: int = 1, **environment: str) -> dict[str, Any]:
    """The run's summary, with the seconds from start to exit as `wall`."""
    launcher = ["mpiexec", "-n", str(ranks)] * (ranks > 1)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(
            case if isinstance(case, str) else case.to_toml(), encoding="utf-8"
        )
        command, started = [*launcher, sys.executable, "-m", "pdmpi", "run", "case.toml"], time.perf_counter()
        subprocess.run(
            command, cwd=folder, env=_ENVIRONMENT | environment, check=True, stdout=subprocess.DEVNULL
        )
        return pdmpi.Results(Path(folder, "case")).summary | {"wall": time.perf_counter() - started}


def raw_write_seconds(size: int) -> float:
    """Like a snapshot, it is not synced."""
    piece = np.random.default_rng(0).bytes(1 << 22)
    with tempfile.TemporaryFile(buffering=0) as file:
        started = time.perf_counter()
        for _ in range(size // len(piece)):
            file.write(piece)
        return time.perf_counter() - started


def rows(huge: bool, release: str) -> Iterator[tuple[str, str]]:
    statics = {
        "L-panel": writer.dumps(writer.as_given(cases.l_panel())),
        "`notched-plate`": examples.text("notched-plate"),
    }
    for name, text in statics.items():
        new, old = np.median(
            [[run(text, **tree)["wall"] for tree in ({}, {"PYTHONPATH": release})] for _ in range(3)], 0
        )
        yield f"the static {name}, start to exit", f"{new:.1f} s; {old / new:.1f} times the release"
    steps = 4
    summary = run(cases.lasting(cases.specimen(216), steps))
    nodes, seconds = summary["nodes"], summary["seconds"]
    yield "peak memory of 10⁷ cohesive nodes, snapshots included", _bytes_a_node(summary)
    yield (
        "their set-up, with a crack and loads",
        f"{seconds['setup'] / seconds['stepping'] * steps:.1f} steps",
    )
    snapshot, force, raw = (
        seconds["snapshots"] / 2,
        seconds["force"] / steps,
        raw_write_seconds(7 * 8 * nodes),
    )
    yield (
        "their snapshot, with damage",
        f"{snapshot:.2f} s (a raw write {raw:.2f} s, a force evaluation {force:.2f} s)",
    )
    bodies = {"PMB": cases.pmb, "LPS": cases.lps, "`quasi-brittle`": cases.quasi_brittle}
    bodies["the same with a random strength"] = cases.scattered
    bodies["PMB with conduction"] = lambda counts: cases.cooled(cases.pmb(counts))
    for name, make in bodies.items():
        yield f"peak memory of 160³ nodes, {name}", _bytes_a_node(run(cases.lasting(make((160,) * 3), 2)))
    tiny = cases.lasting(cases.block((10, 10, 10)), 20)
    yield (
        "a tiny 3D case, start to exit, compiling",
        f"{min(run(tiny, PDMPI_CACHE='off')['wall'] for _ in range(3)):.1f} s",
    )
    if huge:
        summary = run(cases.lasting(cases.specimen(465), 3), ranks=2)
        yield (
            "10⁸ nodes on 2 ranks, 3 steps and 2 snapshots",
            f"{summary['peak_memory']['total'] / 1e9:.1f} GB",
        )


def _bytes_a_node(summary: dict[str, Any]) -> str:
    return f"{summary['peak_memory']['total'] / summary['nodes']:.0f} bytes a node"
