"""Meshes and scans that the lattice does not quite fit. Expected values follow from the files' own sizes."""

import meshio
import numpy as np
import pytest

import pdmpi
from support.cases import box, finished

STATIC = {"scheme": "static", "end": 1, "step": 1}


def strip(folder, length, depth=0.4, **changes):
    corners = [[0, 0, 0], [length, 0, 0], [length, depth, 0], [0, depth, 0]]
    meshio.write_points_cells(folder / "strip.vtu", corners, [("quad", [[0, 1, 2, 3]])])
    return box(domain__lower=None, domain__upper=None, domain__body=folder / "strip.vtu", **changes)


@pytest.mark.parametrize("length", [0.9999, 0.992])
def test_a_mesh_that_ends_just_short_of_a_periodic_side_is_joined_across_it(tmp_path, length):
    cell = strip(
        tmp_path, length, domain__periodic="x,y", domain__mean_strain={"xx": "1e-6 * t"}, time=STATIC
    )
    assert finished(pdmpi.Simulation(cell)).measure()["mean_stress_xx"] == pytest.approx(1.2e-6)


def test_cells_that_miss_a_thin_parts_depth_are_warned_of(tmp_path):
    with pytest.warns(
        pdmpi.CaseWarning, match=r"along y the shape runs from 0 to 0\.42, but its cells from 0 to 0\.4\."
    ):
        pdmpi.Simulation(strip(tmp_path, 1, 0.42))


def test_a_label_that_falls_between_the_nodes_is_warned_of(tmp_path):
    labels = np.ones((36, 60), np.uint8)
    labels[:, ::3] = labels[:, :6] = 2  # nodes take the middle one of each three columns
    np.save(tmp_path / "layers.npy", labels)
    with pytest.warns(pdmpi.CaseWarning, match=r"label 2 is 40\.00% of the solid, and 10\.00% of the nodes"):
        pdmpi.Simulation(box(domain__body=tmp_path / "layers.npy", zone={"label": 2, "density": 2}))
