"""Pre-cracks against exact integer arithmetic: nodes and corners are whole numbers, scaled by H."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from pdmpi.core.errors import CaseError
from pdmpi.specimen.geometry import make_crack

H, SHIFT = 1e-4 / 3, 0.7  # neither is a binary fraction, so every exact touch is blurred by rounding


def bonds(size, dimension, reach):
    nodes = list(itertools.product(range(size), repeat=dimension))
    pairs = [(p, q) for p, q in itertools.combinations(nodes, 2) if sum(np.subtract(p, q) ** 2) <= reach**2]
    return np.array(pairs).transpose(1, 2, 0)


START, END = bonds(11, 2, 3)
START3, END3 = bonds(6, 3, 2.5)


def crack(corners):
    return make_crack((np.array(corners) * H + SHIFT).tolist(), H)


def cuts(corners, start, end):
    return crack(corners).cuts(start * H + SHIFT, end * H + SHIFT)


def turn(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def on(p, a, b):
    return turn(a, b, p) == 0 and (p[0] - a[0]) * (p[0] - b[0]) + (p[1] - a[1]) * (p[1] - b[1]) <= 0


def touch(p, q, a, b):
    proper = turn(a, b, p) * turn(a, b, q) < 0 and turn(p, q, a) * turn(p, q, b) < 0
    return proper or on(p, a, b) or on(q, a, b) or on(a, p, q) or on(b, p, q)


def covered(p, outline):
    """By winding number, the edge included."""
    edges = list(itertools.pairwise(outline + outline[:1]))
    up = sum(a[1] <= p[1] < b[1] and turn(a, b, p) > 0 for a, b in edges)
    down = sum(b[1] <= p[1] < a[1] and turn(a, b, p) < 0 for a, b in edges)
    return up != down or any(on(p, a, b) for a, b in edges)


@pytest.mark.parametrize("seed", range(12))
def test_bonds_between_nodes_off_a_polyline_are_cut_exactly_when_they_touch_it(seed):
    corners = (np.random.default_rng(seed).integers(0, 21, (2 + seed % 3, 2)) / 2).tolist()
    legs = list(itertools.pairwise(corners))
    cut = cuts(corners, START, END)
    for p, q, found in zip(START.T.tolist(), END.T.tolist(), cut, strict=True):
        if not any(on(p, *leg) or on(q, *leg) for leg in legs):
            assert found == any(touch(p, q, *leg) for leg in legs), (p, q)
    assert (cut == cuts(corners, END, START)).all()
    assert (cut == cuts(corners[::-1], START, END)).all()
    assert crack(corners).near(START * H + SHIFT, 3 * H)[cut].all()


def test_a_node_on_a_crack_keeps_its_bonds_upward_and_along_it_even_at_the_tip():
    # Both ends on one side keep their bond; otherwise it meets y = 5 at x, and the crack ends at x = 6.
    (x0, y0), (x1, y1) = START, END
    x = x0 + (x1 - x0) * (5 - y0) / np.where(y0 == y1, 1, y1 - y0)
    assert (cuts([(-1, 5), (3, 5), (6, 5)], START, END) == ((y0 >= 5) != (y1 >= 5)) & (x <= 6)).all()


def test_a_bond_that_runs_over_a_short_crack_touches_it():
    assert cuts([(0.25, 0), (0.75, 0)], np.array([[0, 1], [0, 0]]), np.array([[1, 2], [0, 0]])).tolist() == [
        1,
        0,
    ]


@pytest.mark.parametrize(
    "corners",
    [
        [(-1, 2), (3, 2), (3, 7), (6, 4), (8, 8), (11, 8)],
        [(-1, 3), (8, 3), (2, 6), (11, 6)],
        [(2, 2), (8, 2), (8, 8), (5, 5), (2, 8), (2, 2)],
        [(2, 2), (2, 8), (5, 5), (8, 8), (8, 2), (2, 2)],
    ],
)
def test_a_polyline_through_nodes_parts_the_body_in_two_and_its_nodes_stay_together(corners):
    kept = ~cuts(corners, START, END)
    i, j = (np.ravel_multi_index(nodes[:, kept], (11, 11)) for nodes in (START, END))
    count, part = connected_components(coo_matrix((np.ones(i.size), (i, j)), (121, 121)), directed=False)
    assert count == 2
    legs = list(itertools.pairwise(corners))
    assert len({part[n] for n in range(121) if any(on(divmod(n, 11), *leg) for leg in legs)}) == 1
    along = [any(on(p, *leg) and on(q, *leg) for leg in legs) for p, q in zip(START.T, END.T, strict=True)]
    assert kept[along].all()


def test_a_node_on_an_outer_corner_loses_only_the_wedge_below():
    offsets = np.array([k for k in itertools.product(range(-3, 4), repeat=2) if any(k)]).T
    cut = cuts([(-9, -9), (0, 0), (9, -9)], 0 * offsets, offsets)
    assert (cut == (offsets[1] < -abs(offsets[0]))).all()


def test_mirrored_cracks_cut_mirrored_bonds():
    corners = np.array([(0.5, 0.5), (4.5, 2.5), (5.5, 6.5)])
    flip = np.array([[1], [-1]])
    cut = cuts(corners, START, END)
    assert cut.any() and (cut == cuts(corners * flip.T, START * flip, END * flip)).all()


@pytest.mark.parametrize("plane", [(0, 0, 2), (0, 0, 2.5), (1, 0, 0), (0.5, -0.25, 2), (1, 1, -2)])
def test_a_notched_polygon_cuts_what_exact_arithmetic_says(plane):
    outline = [(0.5, 1), (4, 1), (4, 4.5), (2.5, 2), (1, 4)]
    edges = list(itertools.pairwise(outline + outline[:1]))
    corners = [(x, y, plane[0] * x + plane[1] * y + plane[2]) for x, y in outline]
    cut = cuts(corners, START3, END3)
    exact = [tuple(map(Fraction, corner)) for corner in outline]
    for p, q, found in zip(START3.T.tolist(), END3.T.tolist(), cut, strict=True):
        a, b = (z - plane[0] * x - plane[1] * y - plane[2] for x, y, z in (p, q))
        if a == b == 0:
            off = not covered(p, outline) and not covered(q, outline)
            expected = off and any(touch(p, q, *edge) for edge in edges)
        elif (a < 0) != (b < 0):
            share = Fraction(a) / Fraction(a - b)
            expected = covered([p[k] + share * (q[k] - p[k]) for k in (0, 1)], exact)
        else:
            expected = False
        assert found == expected, (p, q)
    assert (cut == cuts(corners[::-1] + corners[-1:], END3, START3)).all()
    assert crack(corners).near(START3 * H + SHIFT, 2.5 * H)[cut].all()


def test_near_leaves_out_what_is_far_from_the_plane_or_from_the_outline():
    square = make_crack([(0, 0, 0), (9, 0, 0), (9, 9, 0), (0, 9, 0)], 1)
    points = np.array([(4, 4, 2), (4, 4, 2.1), (11, 4, 0), (11.1, 4, 0)]).T
    assert square.near(points, 2).tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "not a list of points"),
        ([(0, 0), (1, 1, 1)], "not a list of points"),
        ([(1, 1), (1, 1)], "no length"),
        ([(0, 0), (2, 0), (1, 0)], "doubles back"),
        ([(0, 0, 0), (1, 1, 1), (2, 2, 2)], "no area"),
        ([(0, 0, 0), (1, 0, 0), (1, 1, 0.5), (0, 1, 0)], "off a common plane"),
    ],
)
def test_bad_cracks_are_refused(points, cause):
    with pytest.raises(CaseError, match=f"crack.points.*{cause}"):
        make_crack(points, 0.1)
