"""How ranks share a body: the same bits however it is cut, and a balance by work."""

import os
import re

import numpy as np
import pytest

import pdmpi
from pdmpi.case import FIELDS
from pdmpi.core.lattice import Lattice
from pdmpi.core.parallel import Partition
from pdmpi.specimen.body import Plan
from pdmpi.tools.cluster.sizes import size_rows
from support.busy import BUSY
from support.cases import box, nodes, saved
from support.launch import cli, is_open_mpi, script
from support.sameness import assert_same_run

TCP = (
    {"OMPI_MCA_btl": "self,tcp"}
    if is_open_mpi()
    else {"MPIR_CVAR_NOLOCAL": "1", "FI_PROVIDER": "tcp", "FI_TCP_IFACE": "lo"}
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("style", "ranks", "network", "model"),
    [("slabs", 6, TCP, "cohesive"), ("pencils", 8, {}, "lps")],
    ids=["6 thin slabs over TCP", "8 pencils"],
)
def test_the_same_bits_however_the_body_is_cut(style, ranks, network, model, tmp_path):
    case = BUSY["solid"].replace({"domain.partition": style})
    if model != "cohesive":
        brittle = {"density": 1, "youngs_modulus": 1, "fracture_energy": 1e-5, "poisson_ratio": 0.25}
        case = case.replace({"material": brittle | {"model": model}})
    assert Plan(case, ranks).partition.style == style
    assert pdmpi.run(case, tmp_path / "one")[-1]["damage"].max() > 0.3
    cli("run", saved(case, tmp_path), "-o", tmp_path / "many", ranks=ranks, env=network)
    assert_same_run(tmp_path / "many", tmp_path / "one")


def test_a_body_that_fills_half_its_box_idles_no_rank():
    case = box((200, 400), domain__body="y < 2 * x")
    partition, inside = Plan(case, 8).partition, nodes(case)[..., 1] < 2 * nodes(case)[..., 0]
    counts = np.array([inside[partition.box(rank).within(partition.lattice.box)].sum() for rank in range(8)])
    assert counts.sum() == inside.sum() and counts.max() < 1.15 * counts.mean()  # equal slabs give 1.87


@pytest.mark.slow
def test_blocks_and_trimmed_voids_give_every_field_the_same_bits(tmp_path):
    """A ring, with rows of 5 packs; the mapped file is its shape. Ranks change at a restart."""
    x, y = np.moveaxis(nodes(box((70, 60))), -1, 0)
    np.save(tmp_path / "ring.npy", abs(np.hypot(x - 1.75, y - 1.5) - 1.1) < 0.3)
    case = box(
        (70, 60),
        domain__body=tmp_path / "ring.npy",
        material__model="lps",
        material__poisson_ratio=0.3,
        material__surface_correction=True,
        initial__velocity=["0.01 * (x - 1.75)", "0.02 * (y - 1.5)"],
        zone=[{"region": "x > y", "youngs_modulus": 2, "density": 3}],
        load=[{"region": "x > 2.2", "pressure": 1e-3}, {"region": "x < 1.01", "body_force": [0, 1e-3]}],
        probe=[{"point": [2.8, 1.5]}],
        output={"fields": list(FIELDS), "snapshots": 2, "history": 2},
        time={"end": 1, "step": 0.025},
        checkpoint__every_steps=20,
    )
    assert pdmpi.run(case, tmp_path / "one")[-1]["damage"].max() > 0.3
    options = "run", saved(case, tmp_path), "-o", tmp_path / "many", "--resume", "--set"
    cli(*options, "domain.partition=blocks", ranks=7)
    (tmp_path / "many/checkpoints/00000040.h5").unlink()
    (tmp_path / "many/summary.json").unlink()
    assert "resumed at step 20" in cli(*options, "domain.partition=auto", ranks=4).stdout
    assert_same_run(tmp_path / "many", tmp_path / "one")


@pytest.mark.parametrize("seed", range(12))
def test_boxes_tile_any_lattice_up_to_a_pack_for_each_rank(seed):
    chance = np.random.default_rng(seed)
    lattice = Lattice([0] * (d := 2 + seed % 2), 1.0, chance.integers(1, [70, 12, 6][:d]).tolist())
    *across, along = (lattice.counts[axis] for axis in lattice.axes)
    most = int(np.prod(across)) * -(-along // 16)
    contains = [None, lambda at: at[0] < 3 * at[1], lambda at: at[0] < 0][seed % 3]
    for ranks in {1, most, max(most - 1, 1), *chance.integers(1, most + 1, 4).tolist()}:
        for style in ("auto", "blocks"):
            partition, owners = Partition(lattice, ranks, 2, contains, style), np.zeros(lattice.box.shape)
            for own in map(partition.box, range(ranks)):
                assert own.size and own.lower[lattice.axes[-1]] % 16 == 0
                owners[own.within(lattice.box)] += 1
            assert len(partition.lower) == ranks and (owners == 1).all()


def material(kind, axis, partition):
    """Each box's nodes of the pipe or the ball, counted exactly, a line of nodes at a time."""
    places = np.arange(2144) - 1071.5
    squares, counts = places[:, None] ** 2 + places**2, []
    ring = (squares < 1072**2) & (squares > 972**2)
    half_chords = np.ceil(np.sqrt(np.maximum(1072**2 - squares, 0)) - 0.5).astype(int)
    for low, high in zip(np.roll(partition.lower, -axis, 1), np.roll(partition.upper, -axis, 1), strict=True):
        section = np.s_[low[1] : high[1], low[2] : high[2]]
        if kind == "pipe":
            counts.append(ring[section].sum() * (high[0] - low[0]))
        else:
            ends = (np.clip(1072 + sign * half_chords[section], low[0], high[0]).sum() for sign in (1, -1))
            counts.append(np.subtract(*ends))
    return np.array(counts)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rod", "plate", "ball", "pipe"])
def test_any_shape_however_it_is_turned_suits_16384_ranks(kind):
    ghosts = []
    # A ball is the same when turned. A pipe takes half a minute, so it is turned only on request.
    for axis in range({"ball": 1, "pipe": int(os.environ.get("PDMPI_PIPE_TURNS", "1"))}.get(kind, 3)):
        counts = np.roll({"rod": [40000, 160, 160], "plate": [40, 16000, 16000]}.get(kind, [2144] * 3), axis)
        across = [c for c in "xyz" if c != "xyz"[axis] or kind == "ball"]
        radius = " + ".join(f"({c} - 1072) * ({c} - 1072)" for c in across)  # quicker than a power
        body = {"ball": f"{radius} < 1072^2", "pipe": f"{radius} < 1072^2 and {radius} > 972^2"}.get(kind)
        plan = Plan(box(counts.tolist(), spacing=1, domain__body=body), 16384)
        owned, halo = plan.partition.node_counts()
        shares = material(kind, axis, plan.partition) if body else owned
        printed = float(size_rows(plan, None)["balance"].partition("%")[0]) / 100
        assert shares.mean() / shares.max() > 0.85
        assert printed == pytest.approx(shares.mean() / shares.max(), abs=0.03)
        # At worst a surface leaves a box only a corner, which is a sixth of it.
        assert owned.max() < 6 * shares.mean()
        # A cube has the fewest ghosts. A box of sides 1 : 1 : 4 has 1.26 times its surface.
        cube = (owned.mean() ** (1 / 3) + 6) ** 3 - owned.mean()
        assert halo.mean() < 1.26 * cube
        ghosts.append(halo.sum())
    assert max(ghosts) < 1.26 * min(ghosts)


@pytest.mark.slow
def test_a_plan_for_ten_billion_nodes_allocates_none(tmp_path):
    log = cli("check", saved(box((2160,) * 3), tmp_path), "--ranks", 16384, seconds=60).stdout
    assert "10,077,696,000 on a grid" in log and "blocks" in log
    assert float(re.search(r"balance +([\d.]+)%", log)[1]) > 85
    one_share = """
import pdmpi
from pdmpi.core.parallel.memory import peak_memory
from support.cases import box
pdmpi.Simulation(box((85,) * 3)).step()
print(peak_memory())
"""
    measured = float(script(one_share).stdout) / 1e6  # by the system; an estimate must err on the safe side
    assert measured < float(re.search(r"memory per rank +(\d+) MB", log)[1]) < 1.5 * measured
