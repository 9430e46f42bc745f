"""`calibration = "griffith"` against handbook loads, which `support/specimens.py` cites."""

import re

import pytest

import pdmpi
from support import specimens
from support.cases import box, finished, saved
from support.launch import cli_here

PMB, LPS = {"model": "pmb"}, {"model": "lps", "poisson_ratio": 0.25}


@pytest.mark.slow
def test_a_notched_beam_breaks_at_the_handbooks_load():
    material, expected = PMB | {"calibration": "griffith"}, specimens.griffith_load_of_beam(64)
    peak = specimens.relative_peak(specimens.notched_beam, 64, 3, material, expected, 2)
    assert peak == pytest.approx(1, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("model", [PMB, LPS], ids=["pmb", "lps"])
def test_a_double_cantilever_beam_breaks_at_the_handbooks_load(model):
    material, expected = model | {"calibration": "griffith"}, specimens.griffith_load_of_cantilevers(24)
    peak = specimens.relative_peak(specimens.cantilevers, 24, 3, material, expected, 2)
    assert peak == pytest.approx(1, rel=0.08)


@pytest.mark.slow
def test_check_says_by_how_much_the_classical_calibration_overshoots(tmp_path):
    """A strip between rigid grips releases E ε² H for each unit of growth, where 2H is its height."""
    pull = f"{(specimens.ENERGY * 36) ** 0.5} * (1 + t)"
    case = box(
        (130, 78),
        spacing=1.0,
        material={"model": "pmb", "density": 1, "youngs_modulus": 1, "plane": "stress"}
        | {"fracture_energy": specimens.ENERGY},
        crack=[{"points": [[-1, 39], [54, 39]]}],
        zone=[{"region": "x > 62", "can_fail": False}],
        constraint=[
            {"region": "y > 75", "displacement": {"y": pull}},
            {"region": "y < 3", "displacement": {"y": f"-{pull}"}},
        ],
        time={"scheme": "static", "end": 0.5, "step": 0.02},
    )
    said = " ".join(cli_here("check", saved(case, tmp_path)).stdout.split())
    share = float(re.search(r"at ([\d.]+) times Griffith's load", said)[1])
    simulation = finished(pdmpi.Simulation(case.replace({"time.end": share - 1.04})))
    assert share > 1.1 and simulation.measure()["cracked_area"] < 1.5
    simulation = finished(pdmpi.Simulation(case.replace({"time.end": share - 0.96})))
    assert simulation.measure()["cracked_area"] > 4


def test_it_needs_a_fracture_energy():
    material = PMB | {"density": 1, "youngs_modulus": 1, "plane": "stress", "critical_stretch": 0.01}
    with pytest.raises(pdmpi.CaseError, match="material.calibration: griffith sets the critical stretch"):
        box(material=material | {"calibration": "griffith"})
