"""The time and each rank's memory for loading a large scan: a noisy 12-bit foam, as a TIFF stack.

[mpirun -n 2] python scripts/scan_load.py [--voxels 500] [--per-cell 4] [--keep largest] [--build]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile

import pdmpi
from pdmpi.core.parallel import on_root, total, world
from pdmpi.core.timing import Timer
from pdmpi.specimen.body import Body, Plan


def write_scan(path, count):
    """Where a sum of waves is high. Gives that share."""
    random, solid = np.random.default_rng(0), 0
    waves, (y, x) = random.normal(0, 0.12, (12, 3)), np.indices((count, count))
    across = np.exp(1j * (waves[:, 0, None, None] * x + waves[:, 1, None, None] * y)).astype(np.complex64)
    with tifffile.TiffWriter(path, bigtiff=True) as file:
        for z in range(count):
            inside = (
                np.tensordot(np.exp(1j * waves[:, 2] * (z + 1000)).astype(np.complex64), across, 1).real > 0
            )
            greys = np.where(inside, 900, 3000) + 150 * random.standard_normal(inside.shape, np.float32)
            file.write(greys.astype(np.uint16), contiguous=True)
            solid += inside.sum()
    return solid / count**3


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def main(given, path, comm):
    share, spacing = on_root(comm, lambda: write_scan(path, given.voxels)), given.per_cell
    case = pdmpi.Case(
        domain={
            "spacing": spacing,
            "horizon": 3 * spacing,
            "body": {"file": path, "voxel_size": 1, "keep": given.keep},
        },
        material={"density": 1, "youngs_modulus": 1, "fracture_energy": 1},
        time={"end": 1},
    )
    before, start, nodes = peak(), time.perf_counter(), 0
    plan = Plan.shared(case, comm)
    read = time.perf_counter() - start
    for box in plan.lattice.chunks(plan.partition.box(comm.rank)):
        nodes += np.count_nonzero(plan.shape.contains(plan.lattice.points(box.indices())))
    told = f"rank {comm.rank}: read in {read:.1f} s, with its nodes {time.perf_counter() - start:.1f} s"
    told += f"; peak memory {peak():.0f} MB, from {before:.0f} MB"
    if given.build:
        Body(plan, comm, Timer(lambda: 0.0))
        told += f"; with its bonds {time.perf_counter() - start:.1f} s and {peak():.0f} MB"
    filled, lines = total(comm, nodes) / plan.lattice.box.size, comm.gather(told)
    if comm.rank == 0:
        print(
            *plan.shape.facts.values(),
            f"solid: {share:.2%} as drawn, {filled:.2%} of the nodes",
            *lines,
            sep="\n",
        )


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    options.add_argument("--voxels", type=int, default=500, help="along each side")
    options.add_argument("--per-cell", type=float, default=4, help="voxels along a cell")
    options.add_argument("--keep", default="all")
    options.add_argument("--build", action="store_true", help="go on to find the bonds")
    with tempfile.TemporaryDirectory() as folder:
        main(options.parse_args(), on_root(world(), lambda: Path(folder, "scan.tif")), world())
