"""Meshes from the real Gmsh, against the closed forms of the solids that it was given."""

from functools import cache

import meshio
import numpy as np
import pytest

import pdmpi
from support.bodies import case_of, doubts, seen
from support.cases import nodes, saved
from support.launch import cli, execute

START = 'SetFactory("OpenCASCADE"); e = 1e-3; Mesh.MeshSizeMax = 0.5;\n'
MODELS = {
    # Two blocks, 2 x 1 x 1 together; the right one is stone.
    "bar": """Box(1) = {0, 0, 0, 1.2, 1, 1}; Box(2) = {1.2, 0, 0, 0.8, 1, 1}; Coherence;
        Physical Volume("all", 1) = {1, 2}; Physical Volume("Stone", 7) = {2};
        Physical Surface("left", 2) = Surface In BoundingBox{-e, -e, -e, e, 1+e, 1+e};
        Physical Surface("lid", 7) = Surface In BoundingBox{1.2-e, -e, 1-e, 2+e, 1+e, 1+e};
        Physical Curve("roller", 3) = Curve In BoundingBox{1.2-e, -e, -e, 1.2+e, 1+e, e};""",
    "block": "Box(1) = {0, 0, 0, 2, 1, 1};",
    "ball": "Sphere(1) = {0, 0, 0, 1}; Mesh.ElementOrder = 2;",
    # A 2 x 2 plate with a hole of radius 1/2, in quadrangles of second order.
    "plate": """Rectangle(1) = {-1, -1, 0, 2, 2}; Disk(2) = {0, 0, 0, 0.5};
        BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;}; Recombine Surface{3};
        Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1; Physical Surface("plate") = {3};
        Physical Curve("bore") = Curve In BoundingBox{-0.6, -0.6, -e, 0.6, 0.6, e};""",
    # Two discs in quadrangles and triangles, drawn out into hexahedra and wedges of second order.
    "prism": """Disk(1) = {0, 0, 0, 0.5}; Disk(2) = {1.5, 0, 0, 0.5}; Recombine Surface{1};
        Extrude {0, 0, 1} {Surface{1, 2}; Layers{2}; Recombine;} Mesh.ElementOrder = 2;""",
    "overlap": "Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {0.5, 0.1, 0.1, 1, 0.8, 0.8};",
}
MODELS["serendipity"] = MODELS["prism"] + "Mesh.SecondOrderIncomplete = 1;"


@pytest.fixture(scope="module")
def gmsh(tmp_path_factory):
    @cache
    def mesh(model, suffix=".msh", options=""):
        folder = tmp_path_factory.mktemp(model)
        (folder / "a.geo").write_text(f"{START}{MODELS[model]}\n{options}\n")
        execute(["gmsh", "-3", folder / "a.geo", "-o", folder / f"a{suffix}"], seconds=60)
        return folder / f"a{suffix}"

    return mesh


def totals(case):
    return pdmpi.Simulation(case).forces.loads.totals(0)


@pytest.mark.parametrize(
    ("model", "suffix", "spacing", "volume"),
    [
        ("ball", ".msh", 0.05, 4 * np.pi / 3),
        ("ball", ".vtk", 0.05, 4 * np.pi / 3),
        ("ball", ".inp", 0.05, 4 * np.pi / 3),
        ("plate", ".msh", 0.02, 4 - np.pi / 4),
        ("plate", ".inp", 0.02, 4 - np.pi / 4),
        ("prism", ".msh", 0.025, np.pi / 2),
        ("serendipity", ".msh", 0.025, np.pi / 2),
    ],
)
def test_a_volume_is_met_within_1_percent_in_the_meshs_own_box(gmsh, model, suffix, spacing, volume):
    case = case_of(gmsh(model, suffix), spacing=spacing)
    assert seen(case).sum() * spacing**case.dimension == pytest.approx(volume, rel=0.01)
    assert not doubts(case)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".msh", ""),
        (".msh", "Mesh.Binary = 1; Mesh.SaveAll = 1;"),
        (".msh", "Mesh.MshFileVersion = 2.2;"),
        (".msh", "Mesh.MshFileVersion = 2.2; Mesh.Binary = 1;"),
        (".inp", "Mesh.SaveGroupsOfNodes = 1;"),
    ],
)
def test_sets_are_zones_grips_and_loads(gmsh, suffix, options):
    grips = [{"label": name, "displacement": {"x": 0}} for name in ("left", "lid", "roller", "stone")]
    loads = [{"label": "lid", "traction": [3, 0, 0]}, {"label": "left", "pressure": 2}]
    loads += [{"label": "Stone", "body_force": [0, 5, 0]}]
    case = case_of(
        gmsh("bar", suffix, options), spacing=0.2, zone={"label": "Stone"}, constraint=grips, load=loads
    )
    x, _, z = np.moveaxis(nodes(case), -1, 0)
    assert case.domain.counts == (10, 5, 5) and seen(case).all() and (seen(case, "zone") == (x > 1.2)).all()
    for number, held in enumerate(
        [x < 0.2, (x > 1.2) & (z > 0.8), (abs(x - 1.1) < 0.1) & (z < 0.2), x > 1.2]
    ):
        assert (seen(case, "constraint", number) == held).all(), number
    assert totals(case) == pytest.approx(np.array([[3 * 0.8, 0, 0], [2, 0, 0], [0, 5 * 0.8, 0]]))


@pytest.mark.slow
def test_a_load_on_faces_adds_up_in_a_wider_box_and_where_cells_cut_them(gmsh):
    case = case_of(gmsh("bar"), spacing=0.125, load={"label": "lid", "pressure": 1})  # 1.2 is 9.6 cells
    wider = case.replace({"domain.lower": [-0.25] * 3, "domain.upper": [2.25, 1.25, 1.25]})
    for each in (case, wider):
        assert totals(each)[0] == pytest.approx([0, 0, -0.8], abs=0.008)


def test_a_curved_edge_takes_a_traction_by_its_length_and_is_gripped_all_round(gmsh):
    tables = {
        "load": {"label": "bore", "traction": [1, 0]},
        "constraint": {"label": "bore", "velocity": [0, 0]},
    }
    case = case_of(gmsh("plate"), spacing=0.04, **tables)
    assert totals(case)[0, 0] == pytest.approx(np.pi, rel=0.01)
    depth, held = (np.linalg.norm(nodes(case), axis=-1) - 0.5) / 0.04, seen(case, "constraint")
    assert held[(depth > 0.05) & (depth < 0.95)].all() and not held[depth > 1.05].any()


def test_nodes_on_the_face_between_two_sets_lie_in_one(gmsh):
    body = {"file": gmsh("bar"), "offset": [0.1, 0, 0]}
    case = case_of(body, (12, 5, 5), 0.2, zone={"label": 7})
    assert seen(case, "zone")[0, 0].nonzero()[0].tolist() == [6, 7, 8, 9, 10]  # 1.3 to 2.1
    assert seen(case.replace({"domain.body.offset": [-0.7, 0, 0]}), "zone")[0, 0].argmax() == 2


def test_a_vtk_meshs_whole_numbers_are_labels_also_in_a_section(gmsh, tmp_path):
    mesh = meshio.read(gmsh("bar"))
    cells = mesh.get_cells_type("tetra")
    data = {
        "material": [1 + (mesh.points[cells, 0].mean(axis=1) > 1.2)],
        "quality": [np.full(len(cells), 0.5)],
    }
    meshio.write_points_cells(tmp_path / "a.vtu", mesh.points, [("tetra", cells)], cell_data=data)
    assert seen(case_of(tmp_path / "a.vtu", spacing=0.2, zone={"label": 2}), "zone").sum() == 4 * 25
    assert (
        seen(case_of(tmp_path / "a.vtu", (10, 5), 0.2, zone={"label": "material=1"}), "zone").sum() == 6 * 5
    )


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"zone": {"label": "rock"}}, r"zone\[0\].label: a.msh has no set 'rock'. Its sets are .*'Stone'"),
        ({"zone": {"label": "left"}}, "no elements"),
        ({"load": {"label": "roller", "pressure": 1}}, "no part of the body's surface"),
        ({"constraint": {"label": 7, "velocity": {"x": 0}}}, "may mean 'Stone' or 'lid'"),
    ],
)
def test_a_label_that_does_not_suit_is_refused(gmsh, tables, cause):
    with pytest.raises(pdmpi.CaseError, match=cause):
        seen(case_of(gmsh("bar"), spacing=0.2, **tables))


def test_parts_that_overlap_and_files_cut_short_are_refused(gmsh, tmp_path):
    with pytest.raises(pdmpi.CaseError, match="overlap"):
        seen(case_of(gmsh("overlap"), spacing=0.1))
    for suffix in (".msh", ".vtk"):
        data = gmsh("ball", suffix).read_bytes()
        (tmp_path / f"a{suffix}").write_bytes(data[: -len(data) // 10])
        with pytest.raises(pdmpi.CaseError, match="cut short"):
            case_of(tmp_path / f"a{suffix}")


def test_slips_in_units_or_position_are_told_with_both_boxes(gmsh):
    def told(**keys):
        return doubts(case_of({"file": gmsh("block", ".stl"), **keys}, (10, 5, 5), 2e-4))

    assert told(scale=1e-3) == ""
    assert "spans (0, 0, 0) to (2, 1, 1), and the box (0, 0, 0) to (0.002, 0.001, 0.001)" in told()
    assert "clipped: 12.5% of" in told(scale=1e-3, offset=[1e-3, 5e-4, 5e-4])
    assert "far larger" in told(scale=1e-4)
    half = case_of(gmsh("bar"), (5, 5, 5), 0.2)
    assert "50%" in doubts(half) and not doubts(half.replace({"domain.symmetry": ["xmax"]}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")
def test_sets_give_the_same_bits_on_any_ranks(gmsh, tmp_path):
    tables = {
        "load": {"label": "lid", "pressure": 1e-3},
        "constraint": {"label": "left", "velocity": [0, 0, 0]},
    }
    case = case_of(gmsh("bar"), spacing=0.125, zone={"label": 7, "density": 2}, **tables, time={"end": 0.1})
    one = pdmpi.run(case, tmp_path / "one")[-1]["displacement"]
    cli("run", saved(case, tmp_path), "-o", tmp_path / "three", ranks=3, seconds=100)
    assert one.any() and (pdmpi.Results(tmp_path / "three")[-1]["displacement"] == one).all()
