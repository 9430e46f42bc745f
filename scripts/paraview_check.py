"""Opens a 2D and a 3D run with ParaView's own readers: python scripts/paraview_check.py

Needs `pvpython`, from Debian's python3-paraview. The bodies have next to no stiffness and drift at a velocity
that tells each node's place, so every value is known.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

LOWER, COUNTS, SPACING, TIMES = np.array([1.0, -2.0, 0.5]), np.array([8, 6, 5]), 0.25, [0, 0.5, 1]
GRADIENT = 1e-3 * np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 10]])


def write(folder: Path, d: int) -> None:
    import pdmpi

    upper = LOWER + COUNTS * SPACING
    velocity = [
        " + ".join(f"{k} * {x}" for k, x in zip(row, "xyz"[:d], strict=False)) for row in GRADIENT[:d]
    ]
    material = {"density": 1, "youngs_modulus": 1e-30, "fracture_energy": 1}
    case = pdmpi.Case(
        domain={"lower": LOWER[:d], "upper": upper[:d], "spacing": SPACING, "horizon": 2 * SPACING},
        material=material | ({"plane": "strain"} if d == 2 else {}),
        initial={"velocity": velocity},
        time={"end": 1, "step": 0.25},
        output={"snapshots": 2, "fields": ["displacement", "damage", "strain"]},
    )
    pdmpi.run(case, folder)


def read(index: str, d: int) -> None:
    """In pvpython."""
    from paraview import servermanager, simple
    from vtkmodules.util.numpy_support import vtk_to_numpy

    gradient, cells = np.zeros((3, 3)), np.indices(COUNTS[:d][::-1]).reshape(d, -1)[::-1].T
    gradient[:d, :d] = GRADIENT[:d, :d]
    points = np.pad(LOWER[:d] + (cells + 0.5) * SPACING, [(0, 0), (0, 3 - d)])
    for name, argument in (("Xdmf3ReaderS", "FileName"), ("XDMFReader", "FileNames")):
        reader = getattr(simple, name)(**{argument: [index]})
        reader.UpdatePipelineInformation()
        np.testing.assert_allclose(reader.TimestepValues, TIMES)
        warp = simple.WarpByVector(Input=reader, Vectors=["POINTS", "displacement"], ScaleFactor=10)
        for time in TIMES:
            warp.UpdatePipeline(time)
            grid = servermanager.Fetch(warp)
            grid = grid.GetBlock(0) if grid.IsA("vtkMultiBlockDataSet") else grid
            fields = {
                key: vtk_to_numpy(grid.GetPointData().GetArray(key)) for key in ("displacement", "strain")
            }
            moved = time * points @ gradient.T
            np.testing.assert_allclose(fields["displacement"], moved, atol=1e-15)
            np.testing.assert_allclose(
                vtk_to_numpy(grid.GetPoints().GetData()), points + 10 * moved, atol=1e-6
            )
            strain = time * (gradient + gradient.T).ravel() / 2
            np.testing.assert_allclose(fields["strain"], np.tile(strain, (len(points), 1)), atol=1e-12)
        print(f"{d}D, {name}: axes, times, values and warp are right")


if __name__ == "__main__":
    if sys.argv[1:]:
        read(sys.argv[1], int(sys.argv[2]))
    else:
        # ParaView needs the system's Python, and an MPI start of its own.
        bare = {"PATH": os.pathsep.join([os.path.dirname(shutil.which("pvpython") or ""), os.defpath])}
        for dimension in (2, 3):
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder), dimension)
                command = ["pvpython", __file__, f"{folder}/fields.xdmf", str(dimension)]
                subprocess.run(command, check=True, env=bare)
