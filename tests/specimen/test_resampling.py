"""From voxels to nodes: volumes, labels and loose pieces, against counts of the arrays themselves."""

import pickle

import numpy as np
import pytest
import tifffile
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import pdmpi
from pdmpi.specimen.body import Plan
from pdmpi.specimen.geometry.scans import tiles, voxels
from support.bodies import case_of, doubts, foam, seen
from support.cases import finished, nodes, saved
from support.launch import cli


@pytest.mark.parametrize(("share", "size"), [(0.136, 10), (0.136, 3), (0.8, 5)])
def test_a_scan_keeps_its_volume_within_2_percent_at_1_to_5_voxels_a_cell(share, size):
    solid = foam((60, 60, 60), share, size)
    for count in (60, 40, 30, 20, 15, 12):
        assert seen(case_of(solid, (count,) * 3)).mean() == pytest.approx(solid.mean(), rel=0.02), count


def test_a_pattern_in_step_with_the_lattice_keeps_its_volume_or_says_that_it_cannot():
    pores = np.ones((90, 90), bool)
    pores[1::3, 1::3] = False  # at every node
    case = case_of(pores, (30, 30))
    assert seen(case).mean() == pytest.approx(8 / 9, rel=0.002)
    assert pdmpi.Simulation(case).body.bond_count > 0
    bar = np.arange(40)[:, None] < np.full(40, 11)  # five and a half cells thick
    assert "hold 90.9% of the solid volume" in doubts(case_of(bar, (20, 20)))


def test_a_slot_through_the_nodes_is_tight_whichever_way_it_slants():
    case = case_of(1 - np.eye(16)[::-1], (8, 8))
    assert len(pdmpi.Simulation(case).fragments()["nodes"]) == 2


def test_tiles_give_their_values_from_a_small_pool_and_are_sent_packed(monkeypatch):
    monkeypatch.setattr(tiles, "UNPACKED", 3 * 2**15)
    values = (foam((20, 130, 70), 0.4, 30) * np.arange(20)[:, None, None]).astype(np.uint8)
    packed = tiles.Tiles(values, values.shape)
    cells = np.random.default_rng(0).integers(values.shape[::-1], size=(5000, 3)).T
    assert (packed.at(cells) == values[tuple(cells[::-1])]).all()
    assert len(sent := pickle.dumps(packed)) < values.size / 8
    assert (np.array(list(pickle.loads(sent).layers())) == values).all()


PHASES = foam((8, 12, 16), 0.85, 6) * (1 + foam((8, 12, 16), 0.4, 6, seed=1)).astype(np.uint8)


@pytest.mark.parametrize("name", ["a.tif", "a.npy", None])
def test_labels_become_zones_with_their_mass_and_loads_with_their_force(tmp_path, name):
    tifffile.imwrite(tmp_path / "a.tif", PHASES[:, ::-1])
    np.save(tmp_path / "a.npy", PHASES)
    loads = [{"label": 2, "body_force": [3, 0, 0]}, {"label": 1, "side": "zmax", "traction": [0, 0, 5]}]
    tables = {"zone": [{"label": 2, "density": 4}], "load": loads, "initial": {"velocity": [1, 0, 0]}}
    case = case_of(tmp_path / name if name else PHASES, (16, 12, 8), **tables)
    assert (seen(case) == (PHASES > 0)).all() and (seen(case, "zone") == (PHASES == 2)).all()
    simulation, (mortar, stone) = pdmpi.Simulation(case), np.bincount(PHASES.ravel())[1:]
    assert simulation.measure()["kinetic"] == pytest.approx((mortar + 4 * stone) / 2)
    expected = [[3 * stone, 0, 0], [0, 0, 5 * (PHASES[-1] == 1).sum()]]
    assert simulation.forces.loads.totals(0) == pytest.approx(np.array(expected))


def test_of_two_phases_both_are_material_and_a_wrong_label_is_told(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", (PHASES[0, ::-1] == 2).astype(np.uint8))
    case = case_of(path, (16, 12), zone=[{"label": 1}])
    assert seen(case).all() and (seen(case, "zone") == (PHASES[0] == 2)).all()
    for changes, cause in (
        ({"zone.0.label": 7}, r"zone\[0\].label: no material.*holds 0, 1"),
        ({"domain.body.threshold": 0.5}, "1 is void"),
        ({"zone.0.label": "stone"}, "whole numbers"),
        ({"domain.body": None}, "has no labels"),
        ({"zone.0.region": "x > 1"}, "in place of region"),
        ({"load": [{"label": 1, "region": "x > 1", "pressure": 1}]}, "in place of region"),
    ):
        with pytest.raises(pdmpi.CaseError, match=cause):
            pdmpi.Simulation(case.replace(changes))


@pytest.mark.parametrize(("shape", "ratio"), [((30, 40), 1), ((60, 80), 2), ((24, 27, 30), 3)])
def test_the_largest_piece_is_that_of_a_search_over_all_bonds(tmp_path, shape, ratio):
    np.save(path := tmp_path / "a.npy", foam(shape, 0.5 if len(shape) == 2 else 0.3, 3 * ratio**0.5))
    case = case_of(path, [n // ratio for n in shape[::-1]])
    points = nodes(case)[solid := seen(case)].T
    i, j = np.nonzero(((points[:, None] - points[:, :, None]) ** 2).sum(axis=0) <= 4)
    whole = ~Plan(case, 1).shape.cuts(points[:, i], points[:, j])
    count, pieces = connected_components(coo_array((whole[whole], (i[whole], j[whole]))), directed=False)
    kept = seen(case.replace({"domain.body.keep": "largest"}))
    assert (
        count > 3
        and (kept[solid] == (pieces == np.bincount(pieces).argmax())).all()
        and not kept[~solid].any()
    )


def test_pieces_that_meet_across_a_periodic_side_are_one(tmp_path):
    np.save(path := tmp_path / "a.npy", np.tile([1, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1], (8, 1)))
    case = case_of({"file": path, "keep": "largest"}, (12, 8))
    assert seen(case).sum() == 32 and seen(case.replace({"domain.periodic": ["x"]})).sum() == 56


def test_a_static_run_names_specks_as_the_cause_and_runs_without_them(tmp_path):
    solid = np.zeros((12, 16), bool)
    solid[:6], solid[9, [6, 11]] = True, True
    np.save(path := tmp_path / "a.npy", solid)
    grip, weight = {"name": "g", "region": "x < 2", "displacement": [0, 0]}, {"body_force": [0, "-1e-6 * t"]}
    case = case_of(
        path, (16, 12), constraint=grip, load=weight, time={"end": 1, "step": 1, "scheme": "static"}
    )
    cause = "2 loose piece.*x = 6.5, y = 9.5.*keep"
    with pytest.raises(pdmpi.RunError, match=cause), pytest.warns(pdmpi.CaseWarning, match=cause):
        pdmpi.run(case.replace({"solver.max_halvings": 0}), tmp_path / "run")
    with pdmpi.Simulation(case.replace({"domain.body.keep": "largest"})) as simulation:
        assert abs(finished(simulation).measure()["reaction_g_y"]) == pytest.approx(96e-6, rel=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")
def test_a_folder_of_labels_gives_the_same_bits_on_any_ranks_and_across_a_restart(tmp_path):
    (slices := tmp_path / "slices").mkdir()
    for number, layer in enumerate(PHASES.repeat(2, axis=2)):
        tifffile.imwrite(slices / f"{number}.tif", layer)
    tables = {"zone": {"label": 2, "density": 4}, "load": {"label": 1, "pressure": 1e-3}}
    body = {"file": slices, "keep": "largest", "voxel_size": [0.5, 1, 1]}
    case = case_of(body, **tables, time={"end": 0.4, "step": 0.1}, checkpoint={"every_steps": 2})
    whole = pdmpi.run(case, tmp_path / "whole")[-1]["displacement"]
    told = cli(
        "run", saved(case, tmp_path), "-o", tmp_path / "parts", "--set", "time.end=0.2", ranks=3, seconds=100
    )
    assert f"{100 * (PHASES > 0).mean():.4g}% solid" in told.stdout
    assert (
        whole.any() and (pdmpi.run(case, tmp_path / "parts", resume=True)[-1]["displacement"] == whole).all()
    )
    tifffile.imwrite(slices / "0.tif", layer)
    with pytest.raises(pdmpi.CaseError, match="domain.body.file.*SHA"):
        pdmpi.run(case, tmp_path / "parts", resume=True)


@pytest.mark.parametrize("ratio", [1, 2, 3, 4])
def test_the_short_cut_for_whole_ratios_cuts_the_bonds_that_the_walk_does(ratio, monkeypatch):
    case = case_of(foam((10 * ratio,) * 3, 0.8, 2 * ratio), (10, 10, 10))
    shape, points = Plan(case, 1).shape, nodes(case)[seen(case)].T
    for offset in np.array([(1, 0, 0), (1, -1, 0), (2, 1, 0), (1, 1, 1), (2, -2, 1)])[..., None]:
        start = points[:, shape.contains(points + offset) & (abs(points + offset - 5) < 5).all(axis=0)]
        cuts = []
        for many in (0, np.inf):
            monkeypatch.setattr(voxels, "_MANY", many)
            cuts.append(shape.cuts(start, start + offset))
        assert (cuts[0] == cuts[1]).all()
    assert 0 < cuts[0].mean() < 1
