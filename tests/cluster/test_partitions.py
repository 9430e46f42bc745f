"""How ranks share a body: the same bits however it is cut, and a balance by work."""

import re

import numpy as np
import pytest

import pdmpi
from pdmpi.body import Plan
from support.busy import BUSY
from support.cases import box, nodes, saved
from support.launch import cli, is_open_mpi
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
    cli("run", saved(case, tmp_path), "-o", tmp_path / "many", ranks=ranks, env=network)
    assert pdmpi.run(case, tmp_path / "one")[-1]["damage"].max() > 0.3
    assert_same_run(tmp_path / "many", tmp_path / "one")


def test_a_body_that_fills_half_its_box_idles_no_rank():
    case = box((200, 400), domain__body="y < 2 * x")
    partition, inside = Plan(case, 8).partition, nodes(case)[..., 1] < 2 * nodes(case)[..., 0]
    counts = np.array([inside[partition.box(rank).within(partition.lattice.box)].sum() for rank in range(8)])
    assert counts.sum() == inside.sum() and counts.max() < 1.15 * counts.mean()  # equal slabs give 1.87


def test_a_plan_for_ten_billion_nodes_allocates_none(tmp_path):
    log = cli("check", saved(box((2160,) * 3), tmp_path), "--ranks", 16384, seconds=60).stdout
    assert "10,077,696,000 on a grid" in log and "blocks" in log
    assert float(re.search(r"balance +([\d.]+)%", log)[1]) > 85
    assert 200 < float(re.search(r"memory per rank +(\d+) MB", log)[1]) < 400  # 615,000 nodes each
