"""Load the compiled packages of a new environment, say what they are, and fail if they are the wrong ones.

MPI is never initialised, since some clusters forbid that outside a job. Usage: verify.py ROUTE true|false,
where the second argument says whether PETSc is expected.
"""

import os
import sys


def main(route: str, with_petsc: bool) -> None:
    os.environ["H5PY_ALWAYS_USE_MPI"] = "1"  # Debian's h5py otherwise picks its serial build
    import mpi4py

    mpi4py.rc.initialize = False
    import h5py
    import llvmlite.binding
    import numpy
    import scipy.special
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    parallel = h5py.get_config().mpi
    found = [f"{module.__name__} {module.__version__}" for module in (numpy, scipy, llvmlite, mpi4py, h5py)]
    found.append(f"{vendor} {'.'.join(map(str, version))}")
    found.append(f"{'parallel' if parallel else 'serial'} HDF5 {h5py.version.hdf5_version}")
    if with_petsc:
        import petsc4py.lib

        petsc4py.lib.ImportPETSc()  # unlike an import of petsc4py.PETSc, this starts nothing
        found.append(f"petsc4py {petsc4py.__version__}")
    print("==>", ", ".join(found), file=sys.stderr)
    if route != "wheels" and not parallel:
        sys.exit(f"The h5py in {os.path.dirname(h5py.__file__)} has no MPI support.")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2] == "true")
