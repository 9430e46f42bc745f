"""The formats of other codes, laid out as their manuals have them, for blocks whose cells can be counted."""

import itertools

import meshio
import netCDF4
import numpy as np
import pytest

import fuzz
import pdmpi
from support.bodies import case_of, seen
from support.cases import nodes

# Two unit cubes side by side along x, with their nodes in the order of Abaqus, Exodus and VTK.
POINTS = np.array([(x, y, z) for z, y, x in itertools.product((0, 1), (0, 1), (0, 1, 2))], float)
BRICKS = np.array([[0, 1, 4, 3, 6, 7, 10, 9], [1, 2, 5, 4, 7, 8, 11, 10]])
SIDES = {"ymin": (1, 0), "xmax": (0, 2), "ymax": (1, 1), "xmin": (0, 1), "zmin": (2, 0), "zmax": (2, 1)}


def held(path, label, **keys):
    case = case_of({"file": path, **keys}, spacing=0.25, constraint={"label": label, "velocity": {"x": 0}})
    return nodes(case)[seen(case, "constraint")]


def assert_is_side(points, side):
    """Of the second cube; the inner one is gripped from both sides."""
    axis, level = SIDES[side]
    assert len(points) == 16 * (1 + (side == "xmin")) and (abs(points[:, axis] - level) == 0.125).all()


def exodus(path, form):
    with netCDF4.Dataset(path, "w", format=form) as file:

        def add(name, values, dtype="i4"):
            sizes = [file.createDimension(f"{name}{a}", n).name for a, n in enumerate(np.shape(values))]
            (variable := file.createVariable(name, dtype, sizes))[:] = values
            return variable

        for axis, column in zip("xyz", POINTS.T, strict=True):
            add(f"coord{axis}", column, "f8")
        for number, brick in enumerate(BRICKS, 1):
            add(f"connect{number}", [brick + 1]).elem_type = "HEX8"
        add("eb_prop1", [10, 20])
        add("eb_names", np.array([b"", "béton".encode()], "S33").view("S1").reshape(2, 33), "S1")
        add("ns_prop1", [5])
        add("node_ns1", np.flatnonzero(POINTS[:, 0] == 2) + 1)
        add("ss_prop1", np.arange(1, 7))
        for side in range(1, 7):
            add(f"elem_ss{side}", [2])
            add(f"side_ss{side}", [side])
    return path


@pytest.mark.parametrize("form", ["NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_exodus_has_blocks_node_sets_and_side_sets(tmp_path, form):
    path = exodus(tmp_path / "a.g", form)
    assert (
        held(path, "block_10")[:, 0].max() < 1 < held(path, "béton")[:, 0].min() and len(held(path, 20)) == 64
    )
    assert_is_side(held(path, "nodelist_5"), "xmax")
    for number, side in enumerate(SIDES, 1):
        assert_is_side(held(path, f"surface_{number}"), side)
    case = case_of(path, spacing=0.25, load={"label": "nodelist_5", "pressure": 3})
    assert pdmpi.Simulation(case).forces.loads.totals(0)[0] == pytest.approx([-3, 0, 0])
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(pdmpi.CaseError, match="cut short|does not hold"):
        seen(case_of(path, spacing=0.25))


def rows(table, first=1):
    return "".join(f"{n}, {', '.join(map(str, row))}\n" for n, row in enumerate(table.tolist(), first))


PART = f"""*Heading\n** Job name: a\n*Part, name=Bar\n*Node\n*Include, input=nodes.inp
*Element, type=C3D8R\n{rows(BRICKS + 101)}*Elset, elset=Far\n2,\n*Nset, nset=End, generate\n103, 112, 3
*Elset, elset=End\n2\n*End Part\n*Assembly, name=Assembly\n*Instance, name=Bar-1, part=Bar\n*End Instance\n"""


def abaqus(folder, rest=""):
    (folder / "nodes.inp").write_text(rows(POINTS, 101))
    (folder / "a.inp").write_text(f"{PART}{rest}*End Assembly\n*Material, name=Steel\n*Elastic\n2e11, 0.3\n")
    return folder / "a.inp"


def test_abaqus_has_sets_and_surfaces(tmp_path):
    surfaces = "".join(f"*Surface, type=ELEMENT, name=F{n}\n_far, S{n}\n" for n in range(1, 7))
    path = abaqus(tmp_path, f"*Elset, elset=_far, internal, instance=Bar-1\n2,\n{surfaces}")
    assert len(held(path, "far")) == 64
    assert_is_side(held(path, "Bar-1.End"), "xmax")
    for number, side in enumerate(["zmin", "zmax", "ymin", "xmax", "ymax", "xmin"], 1):
        assert_is_side(held(path, f"F{number}"), side)


def test_abaqus_moves_and_then_turns_an_instance(tmp_path):
    """To x from 3 to 5, and then by a right angle about the z axis: y from 3 to 5, x from -1 to 0."""
    path = abaqus(tmp_path, "*Instance, name=Bar-2, part=Bar\n3., 0., 0.\n0,0,0, 0,0,1, 90.\n*End Instance\n")
    points = held(path, "Bar-2.Far")
    assert len(points) == 64 and points.mean(axis=0) == pytest.approx([-0.5, 4.5, 0.5])
    with pytest.raises(pdmpi.CaseError, match="may mean 'BAR-1.FAR' or 'BAR-2.FAR'"):
        held(path, "Far")


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("*Ngen\n1, 5\n", "line 19.*in full"),
        ("*Element, type=CAX4\n", "CAX4"),
        ("*Include, input=a.inp\n", "itself"),
    ],
)
def test_abaqus_keywords_that_would_change_the_mesh_are_refused(tmp_path, rest, cause):
    with pytest.raises(pdmpi.CaseError, match=cause):
        held(abaqus(tmp_path, rest), "Far")


OCTAHEDRON = (
    np.vstack([np.eye(3), -np.eye(3)]),
    np.array(list(itertools.product((0, 3), (1, 4), (2, 5))), "i4"),
)


@pytest.mark.parametrize(
    ("name", "keys"), [("a.obj", {}), ("a.ply", {}), ("a.ply", {"binary": False}), ("a.vtu", {})]
)
def test_a_surface_encloses_its_nodes_unless_it_is_open(tmp_path, name, keys):
    points, triangles = OCTAHEDRON
    meshio.write_points_cells(tmp_path / name, points, [("triangle", triangles)], **keys)
    case = case_of(tmp_path / name, spacing=0.2)
    assert (seen(case) == (abs(nodes(case)).sum(axis=-1) < 1)).all()
    meshio.write_points_cells(tmp_path / name, points, [("triangle", triangles[1:])], **keys)
    with pytest.raises(pdmpi.CaseError, match="not closed"):
        seen(case)


def test_an_obj_may_have_polygons_normals_colours_and_relative_numbers(tmp_path):
    outline = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]  # an L, whose fan from (2, 0) sticks out
    lines = [f"v {x} {y} {z} 0.5 0.5 0.5" for z in (0, 1) for x, y in outline] + ["vn 0 0 1", "o L"]
    lines += ["f " + " ".join(f"{(n + 1) % 6 + start}//1" for n in range(6)) for start in (1, -6)]
    lines += [f"f {n + 1} {(n + 1) % 6 + 1} {(n + 1) % 6 + 7} {n + 7}" for n in range(6)]
    (tmp_path / "a.obj").write_text("\r\n".join(lines))
    case = case_of(tmp_path / "a.obj", spacing=0.25)
    assert (seen(case) == (nodes(case)[..., :2].min(axis=-1) < 1)).all()


BLOCKS = np.array([[[1, 1, 2], [1, 0, 0]], [[1, 2, 2], [0, 0, 2]]])
LIST = "# x y z block_id volume\n" + "".join(
    f"{5 + x / 3:.5f} {y / 3:.5f} {z / 3 - 1:.5f} {BLOCKS[z, y, x]} {1 / 27:.5e}\n"
    for z, y, x in np.argwhere(BLOCKS)
)


def test_a_list_of_points_gives_its_cells_and_blocks_at_its_own_spacing_or_a_finer(tmp_path):
    (path := tmp_path / "a.txt").write_text(LIST)
    case = case_of(path, spacing=1 / 3, zone={"label": "block_2"})
    assert case.domain.lower == pytest.approx([5 - 1 / 6, -1 / 6, -7 / 6], abs=1e-4)
    assert (seen(case) == (BLOCKS > 0)).all() and (seen(case, "zone") == (BLOCKS == 2)).all()
    wider = case.replace({"domain.lower": [4, -1, -2], "domain.upper": [6, 1, 0], "domain.spacing": 1 / 6})
    assert seen(wider).sum() == 8 * np.count_nonzero(BLOCKS)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("5.8 0 -1 1 0.037", "grid"),
        ("6 0 -1 1 0.02", "line 10 has the volume"),
        ("5 0 -1 2 0.037", "lines 2 and 10"),
        ("6 0 -1 1", "line 10.*not five numbers"),
        ("6 0 -1 1.5 0.037", "line 10 has no block"),
        ("1e9 0 -1 1 0.037", "stray point"),
    ],
)
def test_a_list_that_is_no_grid_is_refused(tmp_path, line, cause):
    (tmp_path / "a.txt").write_text(LIST + line)
    with pytest.raises(pdmpi.CaseError, match=cause):
        case_of(tmp_path / "a.txt", spacing=1 / 3)


@pytest.mark.parametrize("parser", fuzz.SEEDS, ids=lambda parser: parser.__name__)
def test_the_fuzzer_starts_from_input_that_is_read(tmp_path, parser):
    assert {fuzz.outcome(parser, seed, tmp_path / "input") for seed in fuzz.SEEDS[parser]} == {"read"}
