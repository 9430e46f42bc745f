"""Settings that libraries read from the environment as they load. Imports nothing that would load them."""

import os

_OPEN_MPI_SIZE = "OMPI_COMM_WORLD_SIZE"
_LAUNCHED_SIZE = (_OPEN_MPI_SIZE, "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


def launched_ranks() -> int:
    """How many ranks the innermost launcher started: mpirun under SLURM runs inside a step of its own."""
    sizes = (os.environ.get(name, "") for name in _LAUNCHED_SIZE)
    return next((int(size) for size in sizes if size.isdigit()), 1)


def is_launched() -> bool:
    """Whether a launcher started this process, if only as its single rank."""
    return any(name in os.environ for name in (*_LAUNCHED_SIZE, "PMIX_RANK"))


def is_under_open_mpi() -> bool:
    """Whether that launcher is Open MPI's."""
    return _OPEN_MPI_SIZE in os.environ


def limit_threads() -> None:
    """One thread a rank, unless the user says otherwise. Must come before NumPy loads."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def prepare_parallel_files() -> None:
    """Must come before h5py loads."""
    if launched_ranks() > 1:
        os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")  # Debian's h5py does not recognise srun
    # Some cluster file systems refuse HDF5's locks, and a file is never open under its final name.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
