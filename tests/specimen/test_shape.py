"""Every kind of body against exact fractions and closed forms, on a lattice of unit spacing."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from pdmpi.case import BodyFile, Case
from pdmpi.core.errors import CaseError
from pdmpi.specimen.geometry import make_shape
from pdmpi.specimen.geometry.meshes import boxtree
from pdmpi.specimen.geometry.scans import voxels


def shape_of(body, dimension=2, size=8, spacing=1.0):
    domain = {"lower": [0] * dimension, "upper": [size * spacing] * dimension, "spacing": spacing}
    return make_shape(
        Case(
            domain={**domain, "horizon": 3 * spacing, "body": body},
            material={"density": 1, "slope": 1, "plateau": 1},
            time={"end": 1},
        )
    )


def nodes(dimension=2, size=8):
    return np.indices((size,) * dimension).reshape(dimension, -1)[::-1] + 0.5


def bonds(points):
    i, j = np.triu_indices(points.shape[1], 1)
    short = ((points[:, i] - points[:, j]) ** 2).sum(axis=0) <= 9
    return points[:, i[short]], points[:, j[short]]


def cuts(shape, start, end, spacing=1.0):
    """Also checks that `near` covers the cuts, and that the rest of the batch has no say."""
    start, end = start * spacing, end * spacing
    cut = shape.cuts(start, end)
    assert shape.near(start, 3 * spacing)[cut].all() and shape.near(end, 3 * spacing)[cut].all()
    assert (shape.cuts(start[:, ::-7], end[:, ::-7]) == cut[::-7]).all()
    none = start[:, :0]
    assert shape.cuts(none, none).size == shape.near(none, 1).size == shape.contains(none).size == 0
    return cut


def enters(p, q, lower, upper):
    """Whether a segment meets an open box, by clipping in fractions."""
    first, last = Fraction(0), Fraction(1)
    for values in zip(p, q, lower, upper, strict=True):
        if max(values[:2]) <= values[2] or min(values[:2]) >= values[3]:
            return False
        a, b, low, high = map(Fraction, values)
        if a != b:
            times = sorted([(low - a) / (b - a), (high - a) / (b - a)])
            first, last = max(first, times[0]), min(last, times[1])
    return first < last


def check_voids(shape, voids, dimension, size=8, spacing=1.0, lean=0.0):
    """With `lean`, a node on a void's face goes by what lies just above it."""
    points = nodes(dimension, size)
    solid = [not any(enters(p, p, *void) for void in voids) for p in (points + lean).T.tolist()]
    assert shape.contains(points * spacing).tolist() == solid
    start, end = bonds(points[:, solid])
    pairs = zip(start.T.tolist(), end.T.tolist(), strict=True)
    expected = [any(enters(p, q, *void) for void in voids) for p, q in pairs]
    assert any(expected) and cuts(shape, start, end, spacing).tolist() == expected


def cuboid(lower, upper):
    triangles = []
    for axis, side in itertools.product(range(3), (lower, upper)):
        a, b, c, d = (
            np.roll([side[axis], u[(axis + 1) % 3], v[(axis + 2) % 3]], axis)
            for u, v in ((lower, lower), (upper, lower), (upper, upper), (lower, upper))
        )
        triangles += [(a, b, c), (a, c, d)]
    return np.array(triangles, float)


def write_stl(path, triangles, binary=True):
    if binary:
        facets = (bytes(12) + corners.astype("<f4").tobytes() + bytes(2) for corners in triangles)
        path.write_bytes(b"solid".ljust(80) + len(triangles).to_bytes(4, "little") + b"".join(facets))
    else:
        loops = ("".join(f"  vertex {x:e} {y:e} {z:e}\r\n" for x, y, z in corners) for corners in triangles)
        facets = (f"facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
        path.write_text(f"solid vertex test part\n{''.join(facets)}endsolid\n")
    return str(path)


def test_no_body_is_no_shape():
    assert shape_of(None) is None


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_expression_cuts_over_a_thin_slot_and_spares_bonds_that_graze_a_corner(dimension):
    body = "not (abs(y - 0.12) < 1e-6 and x < 0.3) and not (x > 0.3 and y > 0.3)"
    voids = [((-1, 1.2 - 1e-5, -1), (3, 1.2 + 1e-5, 9)), ((3, 3, -1), (9, 9, 9))]
    voids = [(lower[:dimension], upper[:dimension]) for lower, upper in voids]
    check_voids(shape_of(body, dimension, 6, 0.1), voids, dimension, 6, 0.1)


@pytest.mark.parametrize(("slope", "height"), [(0.37, 2.01), (1.0003, -0.001), (-2.9, 15.03)])
def test_a_slanted_slot_cuts_the_bonds_whose_ends_it_parts_however_shallow_the_angle(slope, height):
    start, end = bonds(nodes())
    above = [y - slope * x > height for x, y in (start, end)]
    shape = shape_of(f"abs(y - {slope} * x - {height}) > 1e-6")
    assert (cuts(shape, start, end) == (above[0] != above[1])).all()


def test_a_round_hole_cuts_the_bonds_that_pass_closer_than_its_radius():
    shape = shape_of("(x - 4.1)^2 + (y - 3.8)^2 > 1.3^2")
    start, end = bonds(nodes()[:, shape.contains(nodes())])
    p, step = start - [[4.1], [3.8]], end - start
    closest = p + np.clip(-(p * step).sum(axis=0) / (step**2).sum(axis=0), 0, 1) * step
    assert (cuts(shape, start, end) == (np.hypot(*closest) < 1.3 - 1e-9)).all()  # y = 2.5 is a tangent
    assert not shape.near(np.array([[0.5], [0.5]]), 2).any()


def test_bonds_along_a_slanted_surface_survive():
    points = nodes()[:, nodes()[1] >= nodes()[0]]
    assert not cuts(shape_of("y >= x", spacing=0.1), *bonds(points), spacing=0.1).any()


def test_a_function_cuts_over_a_slot_as_wide_as_the_stated_resolution():
    shape = shape_of(lambda y: abs(y - 3.2) >= 0.063)  # just over an eighth of the spacing
    check_voids(shape, [((-1, 3.137), (9, 3.263))], 2)


@pytest.mark.parametrize("summary", [2**21, 30])
@pytest.mark.parametrize("counts", [(24, 12), (6, 6), (12, 3, 24)])
def test_voxels_are_exact_at_their_own_resolution(counts, summary, monkeypatch):
    monkeypatch.setattr(voxels, "SUMMARY_BLOCKS", summary)
    boxes = {
        (24, 12): [((0, 4), (13, 5)), ((16, 7), (22, 11))],
        (6, 6): [((2, 2), (4, 3))],
        (12, 3, 24): [((2, 1, 8), (8, 2, 9))],
    }[counts]
    values = np.full(counts[::-1], 7)
    for lower, upper in boxes:
        values[tuple(map(slice, lower, upper))[::-1]] = 0
    voids = [[np.multiply(corner, 6) / counts for corner in box] for box in boxes]
    check_voids(shape_of(values, len(counts), 6, 0.1), voids, len(counts), 6, 0.1, lean=1e-9)


@pytest.mark.parametrize("pixels", [8, 16, 24])
def test_a_diagonal_line_one_pixel_wide_lets_no_bond_through(pixels):
    shape = shape_of(1 - np.eye(pixels))
    x, y = nodes()
    assert (shape.contains(nodes()) == (x != y)).all()
    start, end = bonds(nodes()[:, x != y])
    assert (cuts(shape, start, end) == ((start[0] < start[1]) != (end[0] < end[1]))).all()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("invert", [False, True])
def test_an_image_is_upright_with_dark_as_material_and_transparent_as_void(tmp_path, dimension, invert):
    black, white, clear = (20, 0, 60, 255), (255, 240, 200, 255), (0, 0, 0, 0)
    Image.fromarray(np.array([[black, white], [clear, white]], np.uint8)).save(tmp_path / "a.png")
    shape = shape_of(BodyFile(file=str(tmp_path / "a.png"), invert=invert), dimension)
    x, y = nodes(dimension)[:2]
    assert (shape.contains(nodes(dimension)) == (x > 4 if invert else (x < 4) & (y > 4))).all()


def test_a_sixteen_bit_image_is_dark_below_half_its_range(tmp_path):
    Image.fromarray(np.array([[20000, 40000]], np.uint16)).save(tmp_path / "a.png")
    assert (shape_of(BodyFile(file=str(tmp_path / "a.png"))).contains(nodes()) == (nodes()[0] < 4)).all()


def test_an_array_file_is_indexed_z_first_and_can_be_inverted(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[[0, 1]], [[1, 1]]], bool))
    shape = shape_of(BodyFile(file=str(tmp_path / "a.npy"), invert=True), 3)
    x, _, z = nodes(3)
    assert (shape.contains(nodes(3)) == (x < 4) & (z < 4)).all()


@pytest.mark.parametrize("binary", [True, False])
def test_a_mesh_cuts_over_a_thin_slot_and_spares_bonds_on_its_faces_and_edges(tmp_path, binary):
    voids = [((0.5, 0.5, 1), (4, 3.5, 1.001)), ((2, 2, 2.5), (4.5, 5, 5))]
    triangles = np.concatenate([cuboid(*box) for box in [*voids, ((0, 0, 0), (6, 6, 6))]])
    file = write_stl(tmp_path / "a.stl", (triangles - [1, 2, 3]) * 100, binary)
    shape = shape_of(BodyFile(file=file, scale=0.001, offset=[0.1, 0.2, 0.3]), 3, 6, 0.1)
    check_voids(shape, voids, 3, 6, 0.1)


@pytest.mark.parametrize("invert", [False, True])
def test_rays_through_the_edges_and_vertices_of_an_octahedron(tmp_path, invert):
    triangles = np.array([np.diag(signs) * 3 + 3.5 for signs in itertools.product((-1, 1), repeat=3)])
    shape = shape_of(BodyFile(file=write_stl(tmp_path / "a.stl", triangles), invert=invert), 3)
    distance = abs(nodes(3) - 3.5).sum(axis=0)
    inside = distance >= 3 if invert else distance <= 3
    assert (shape.contains(nodes(3)) == inside).all()
    if not invert:  # it is convex
        assert not cuts(shape, *bonds(nodes(3)[:, inside])).any()


def test_a_cavity_turned_at_random_cuts_the_bonds_that_enter_it(tmp_path, monkeypatch):
    monkeypatch.setattr(boxtree, "BATCH", 500)
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    void = (-2, -1.5, -0.01), (2, 1.5, 0.01)
    shape = shape_of(BodyFile(file=write_stl(tmp_path / "a.stl", cuboid(*void) @ turn + 3), invert=True), 3)
    start, end = bonds(nodes(3, 6)[:, shape.contains(nodes(3, 6))])
    expected = [
        enters(p, q, *void) for p, q in zip((start.T - 3) @ turn.T, (end.T - 3) @ turn.T, strict=True)
    ]
    assert any(expected) and cuts(shape, start, end).tolist() == expected


@pytest.mark.parametrize(("bottom", "top"), [(-1, 1), (0, 1), (-1, 0)])
def test_a_mesh_in_two_dimensions_is_its_section(tmp_path, bottom, top):
    void = (2, 2), (4, 3.5)
    file = write_stl(tmp_path / "a.stl", cuboid((*void[0], bottom), (*void[1], top)))
    shape = shape_of(BodyFile(file=file, invert=True))
    check_voids(shape, [void], 2)
    assert not shape.near(np.array([[3, 7], [2.75, 7]]), 0.5).any()


CUBE = cuboid((1, 1, 1), (2, 2, 2))


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("a.stl", lambda path: write_stl(path, CUBE[1:]), "not closed.*3 edges"),
        ("a.stl", lambda path: write_stl(path, CUBE * 1000), "misses the box.*scale"),
        ("a.stl", lambda path: write_stl(path, CUBE), "plane z = 0"),
        (
            "a.stl",
            lambda path: write_stl(path, CUBE) and path.write_bytes(path.read_bytes()[:-9]),
            "cut short",
        ),
        ("a.stl", lambda path: path.write_text("solid\n vertex 1 2 x\n"), "not an STL"),
        ("a.stl", lambda path: None, "a.stl"),
        ("a.png", lambda path: path.write_text("text"), "as an image"),
        ("a.npy", lambda path: path.write_text(""), "plain array"),
        ("a.npy", lambda path: np.save(path, np.array([[{}]])), "plain array"),
        ("a.npy", lambda path: np.save(path, np.ones((2, 2, 2))), r"shaped \(ny, nx\)"),
    ],
)
def test_bad_files_are_refused(tmp_path, name, write, cause):
    write(tmp_path / name)
    with pytest.raises(CaseError, match=f"domain.body.*{cause}"):
        shape_of(BodyFile(file=str(tmp_path / name)))
