"""Tries each library that a run relies on, through the code that a run uses. All checks are collective."""

import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from pdmpi.case import Case
from pdmpi.compute import processor
from pdmpi.core.errors import RunError
from pdmpi.core.lattice import Box, Lattice
from pdmpi.core.parallel import Partition, agreed, mpi_library, on_root, total
from pdmpi.core.parallel.agreement import Comm
from pdmpi.core.parallel.cores import placement
from pdmpi.output.results import Snapshot
from pdmpi.output.storage import files
from pdmpi.output.storage.hdf5 import Dataset, Draft, is_parallel
from pdmpi.output.summary import versions
from pdmpi.simulation import Simulation

_STRAIN = 1e-4


def check_mpi(comm: Comm) -> str:
    ranks, message = comm.size, np.arange(100_000.0)
    received, sender = np.empty_like(message), (comm.rank - 1) % ranks
    comm.Sendrecv(message + comm.rank, (comm.rank + 1) % ranks, recvbuf=received, source=sender)
    summed = total(comm, comm.rank) == ranks * (ranks - 1) // 2
    _require(comm, summed and np.array_equal(received, message + sender), "A message arrived changed.")
    machines, crowded = placement(comm)
    where = f"{ranks} rank{'s' * (ranks > 1)} on {machines} machine{'s' * (machines > 1)}"
    return f"{mpi_library()}, mpi4py {versions()['mpi4py']}; {where}{', oversubscribed' * crowded}"


def check_kernels(comm: Comm) -> str:
    """A uniform velocity strains no bond, so the body must coast."""
    simulation = Simulation(_strip(comm, initial={"velocity": [1, 2]}, time={"end": 0.1, "step": 0.1}), comm)
    simulation.step()
    _require(comm, np.allclose(simulation.field("displacement"), [0.1, 0.2]), "A rigid motion went wrong.")
    return f"llvmlite {versions()['llvmlite']}; compiled for {processor()[0]}, and took a step"


def check_files(comm: Comm, folder: Path) -> str:
    """The ranks' parts end within the disk's blocks, which is what file systems get wrong."""
    lattice = Lattice((0, 0, 0), 1.0, (47, 13, 13 * comm.size + 1))
    partition = Partition(lattice, comm.size, 1, style="slabs")

    def places(box: Box) -> np.ndarray:
        return np.ravel_multi_index(np.ogrid[box.within(lattice.box)], lattice.box.shape) + 1.0

    scratch = Path(on_root(comm, lambda: tempfile.mkdtemp(prefix=".pdmpi-doctor-", dir=folder)))
    attributes = {
        "format_version": files.FORMAT_VERSION,
        "step": 0,
        "time": 0,
        "lower": [0] * 3,
        "spacing": 1,
    }
    try:
        path = files.step_file(scratch, 0)
        draft = Draft(comm, path, {})
        draft.write({"places": Dataset(partition, places)}, attributes)
        draft.publish(durable=True)
        other = partition.box((comm.rank + comm.size // 2) % comm.size)  # not from this machine's own cache
        same = np.array_equal(Snapshot(path).read("places", other.within(lattice.box)), places(other))
        _require(
            comm, same, f"A file in {folder} read back changed. Use another file system, or a newer MPI."
        )
    finally:
        if comm.rank == 0:
            shutil.rmtree(scratch, ignore_errors=True)
    way = "a parallel write" if is_parallel() else "serial, so one rank writes for all; a write"
    way = way if comm.size > 1 else "a write"
    return f"HDF5 {versions()['hdf5']}, h5py {versions()['h5py']}; {way} in {folder} read back whole"


def has_petsc() -> bool:
    return find_spec("petsc4py") is not None


def check_solver(comm: Comm) -> str:
    """The patch test: a uniform strain, held round the edge, is in equilibrium inside."""
    edge = f"x < 4 or x > 12 or y < 4 or y > {_rows(comm) - 4}"
    held = [{"region": edge, "displacement": {"x": f"{_STRAIN} * x * t", "y": 0}}]
    simulation = Simulation(
        _strip(comm, constraint=held, time={"end": 1, "step": 1, "scheme": "static"}), comm
    )
    simulation.step()
    error = abs(simulation.field("displacement")[..., 0] / _STRAIN - (np.arange(16) + 0.5)).max()
    simulation.close()
    _require(comm, error < 1e-3, f"A static solve missed the exact answer by {error:.2g}.")
    return f"petsc4py {sys.modules['petsc4py'].__version__}; SNES solved a static patch test"


def _rows(comm: Comm) -> int:
    return max(16, comm.size)


def _strip(comm: Comm, **tables: Any) -> Case:
    tables["domain"] = {"lower": [0, 0], "upper": [16, _rows(comm)], "spacing": 1, "horizon": 2}
    tables["material"] = {"density": 1, "youngs_modulus": 1, "fracture_energy": 1, "plane": "strain"}
    return Case(**tables)


def _require(comm: Comm, sound: bool, complaint: str) -> None:
    with agreed(comm):
        if not sound:
            raise RunError(complaint)
