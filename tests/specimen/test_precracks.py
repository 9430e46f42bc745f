"""A pre-crack leaves nothing between its faces."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, displaced, nodes


@pytest.mark.parametrize("degrees", [0, 17, 26.565051177078, 45, 90, 135, 163])
@pytest.mark.parametrize("centre", [0.5, 0.525], ids=["through corners", "through a node"])
def test_the_halves_of_a_cut_body_part_freely(degrees, centre):
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    case = box((20, 20), crack=[{"points": [(centre + reach * along).tolist() for reach in (-1, 1)]}])
    height = (nodes(case) - centre) @ [-along[1], along[0]]
    # The nodes on the crack may belong to either side, but all to the same one.
    shifts = ((height > edge)[..., None] * [1e-5, 2e-5] for edge in (-1e-9, 1e-9))
    assert min(displaced(case, shift).measure()["potential"] for shift in shifts) == 0


def test_so_do_those_of_a_solid():
    normal, corners = np.array([1, 2, 2]) / 3, np.array([[2, -1, 0], [0, 1, -1], [-2, 1, 0], [0, -1, 1]])
    case = box((10, 10, 10), crack=[{"points": (0.26 + 2 * corners).tolist()}])
    shift = ((nodes(case) - 0.26) @ normal > 0)[..., None] * 1e-5 * normal
    assert displaced(case, shift).measure()["potential"] == 0
    assert displaced(case.replace({"crack": []}), shift).measure()["potential"] > 0


def test_a_bond_that_only_touches_the_tip_goes_too():
    """The bonds across y = 0.5 are counted in integers: in half spacings the tip is at (20, 20)."""
    case = box((20, 20), crack=[{"points": [[0, 0.5], [0.5, 0.5]]}], material__influence="constant")
    case = case.replace({"domain.quadrature": "midpoint"})
    offsets = [(i, j) for i in range(-3, 4) for j in range(1, 4) if i * i + j * j <= 9]
    x, y = 21, 19  # the node just beyond the tip, and just below
    cut = sum(x * j + (20 - y) * i <= 20 * j for i, j in offsets)
    assert cut == 3  # (−1, 1) and (−2, 2) pass through the very tip
    assert pdmpi.Simulation(case).field("precrack")[9, 10] == pytest.approx(cut / 28)


def test_a_symmetric_case_stays_symmetric():
    load = [{"side": side, "pressure": -1e-4} for side in ("ymin", "ymax")]
    simulation = pdmpi.Simulation(
        box((30, 24), crack=[{"points": [[0, 0.6], [0.5, 0.6]]}], load=load, time__end=4)
    )
    while not simulation.finished:
        simulation.step()
    u = simulation.field("displacement")
    assert abs(u - u[::-1] * [1, -1]).max() < 1e-13 * abs(u).max()
