"""A stage, or a resumed run, is held to what the earlier case meant, and not to its words."""

import json
import re
import shutil
import warnings
import zlib

import h5py
import numpy as np
import pytest

import pdmpi
from support.cases import box, saved
from support.launch import cli

NOTCH = [[0.25, -0.1], [0.25, 0.2]]
HEATED = {"material__thermal_expansion": 1e-5, "material__conductivity": 0.01, "material__heat_capacity": 1}
FIRST = {
    "plate": box(
        **HEATED,
        parameters={"T0": 20, "x0": 0.5, "split": 0.8, "slit": 0.15},
        tables={"profile": [[0, 0], [1, 5]]},
        domain__body="hypot(x - x0, y - 0.3) > 0.1 and not (abs(x - slit) < 0.01 and y > 0.4)",
        zone=[
            {"region": "x > split", "separate": True},
            {"region": "y < 0.15 and x < 0.5", "youngs_modulus": 3},
        ],
        crack={"points": NOTCH},
        temperature__initial="T0 + profile(x)",
        initial__displacement=["1e-4 * x", 0],
    ),
    "stated": box(**HEATED, parameters={"T0": 20}, temperature={"initial": 30, "reference": "T0"}),
    "cell": box(domain__periodic=["x", "y"], domain__mean_strain={"xx": "1e-3 * t", "yy": "0 * t"}),
    "torn": box(
        material__model="quasi-brittle",
        material__tensile_strength=2e-3,
        initial__displacement=["0.01 * (x > 0.5)", 0],
    ),
}
FIRST = {name: case.replace({"time.end": 0.1, "output.snapshots": 0}) for name, case in FIRST.items()}


def unrecord(folder):
    """Leaves its checkpoint as release 12d187d wrote them."""
    with h5py.File(next(folder.glob("checkpoints/*.h5")), "r+") as file:
        record = json.loads(bytes(file.attrs["record"]))
        for name in record.pop("reference").keys() & file.keys():
            del file[name], record["checksums"][name]
        del record["bond_totals"], record["dispensable"]
        text = json.dumps(record).encode()
        file.attrs.update(record=np.bytes_(text), record_crc32=zlib.crc32(text))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    for name, case in FIRST.items():
        with warnings.catch_warnings(action="ignore"):
            pdmpi.run(case, folder / "today" / name)
        unrecord(shutil.copytree(folder / "today" / name, folder / "released" / name))
    return folder


@pytest.fixture(params=["today", "released"])
def stage(request, runs):
    def start(name, changes):
        results = {"initial": {"results": runs / request.param / name}}
        return pdmpi.Simulation(FIRST[name].replace(results | changes))

    return start


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        (
            "plate",
            {"parameters.T0": 120},
            "temperature.reference was 20.125 at x = 0.025, y = 0.025, and is 120.125",
        ),
        ("plate", {"tables.profile": [[0, 0], [1, 6]]}, "this case moves that"),
        ("plate", {"temperature": None}, "had a temperature, which this case would lose"),
        ("plate", {"parameters.x0": 0.55}, "has another body"),
        ("plate", {"parameters.slit": 0.1}, r"had \d+ bonds at"),  # which lies between nodes
        ("plate", {"parameters.split": 0.9}, r"had \d+ bonds at"),
        ("plate", {"zone.0.separate": False}, "separate = true"),
        ("plate", {"crack.0.points": [[0.25, -0.1], [0.25, 0.15]]}, "a crack that would heal"),
        ("plate", {"domain.upper": [0.9, 0.6]}, "domain.upper was"),
        ("stated", {"parameters.T0": 25}, "was 20, and is 25. Restore"),
        ("cell", {"domain.mean_strain": None}, "mean_strain.xx was 0.0001, and is 0"),
    ],
)
def test_another_meaning_is_refused(stage, name, changes, words):
    with pytest.raises(pdmpi.CaseError, match=words):
        stage(name, changes)


@pytest.mark.filterwarnings("error::pdmpi.CaseWarning")
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("plate", {"temperature.initial": "(200 + 50 * x) / 10", "parameters.T0": 0, "domain.horizon": 0.15}),
        ("plate", {"domain.body": "(x - 0.5)^2 + (y - 0.3)^2 > 0.01 and (abs(x - 0.15) > 0.02 or y < 0.4)"}),
        ("plate", {"crack.0.points": [[0.25, 0.2], [0.25, 0.1], [0.25, -1]]}),
        ("plate", {"crack.0.points": [[0.25, 0], [0.25, 0.3]]}),
        ("plate", {"zone.0.separate": False, "crack.1": {"points": [[0.8, -1], [0.8, 1]]}}),
        ("plate", {"material.youngs_modulus": 2}),
        ("stated", {"temperature.reference": 25}),
        ("stated", {"temperature": {"initial": 20}}),
        ("cell", {"domain.mean_strain": {"xx": "1e-4 + t"}}),
        ("cell", {"domain.mean_strain": {"xx": 0}}),
    ],
)
def test_other_words_and_what_is_plainly_meant_pass(stage, name, changes):
    stage(name, changes)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("plate", {"zone.1": None}, "strain energy jumps"),
        ("cell", {}, "strain energy jumps from 3.6e-09 to 0 "),  # ½ (λ + 2μ) ε² V, with λ + 2μ = 1.2
        ("torn", {"material.fracture_energy": 1e-4}, "cracks heal"),
    ],
)
def test_a_change_of_what_the_bonds_hold_is_spoken_of(stage, name, changes, words):
    with pytest.warns(pdmpi.CaseWarning, match=words):
        stage(name, changes)


def scripted(hole=0.5, warmth=20):
    body, start = (lambda x, y: np.hypot(x - hole, y - 0.3) > 0.1), (lambda x: warmth + x)
    return box(**HEATED, domain__body=body, temperature__initial=start, time={"end": 0.1, "step": 0.02})


@pytest.mark.parametrize(
    ("other", "words"), [({"hole": 0.55}, "bonds at|a void|material at"), ({"warmth": 21}, "was 20.025")]
)
def test_python_functions_count_by_their_values(tmp_path, other, words):
    pdmpi.run(scripted(), tmp_path)
    for changes, resumed in (({"initial.results": tmp_path}, None), ({"time.end": 0.2}, tmp_path)):
        pdmpi.Simulation(scripted().replace(changes), resume_from=resumed)
        with pytest.raises(pdmpi.CaseError, match=words):
            pdmpi.Simulation(scripted(**other).replace(changes), resume_from=resumed)


def test_what_cannot_be_compared_with_an_old_run_is_spoken_of(tmp_path):
    pdmpi.run(scripted(), tmp_path)
    unrecord(tmp_path)
    second = scripted().replace({"initial.results": tmp_path})
    with pytest.warns(pdmpi.CaseWarning, match="only be compared by their words"):
        pdmpi.Simulation(second)
        with pytest.raises(pdmpi.CaseError, match="temperature.initial was"):
            pdmpi.Simulation(second.replace({"temperature.initial": 5}))


@pytest.mark.slow
@pytest.mark.parametrize("release", ["today", "released"])
def test_ranks_find_the_same_fault(runs, tmp_path, release):
    case = FIRST["plate"].replace({"initial": {"results": runs / release / "plate"}, "parameters.slit": 0.1})
    with pytest.raises(pdmpi.CaseError) as alone:
        pdmpi.Simulation(case)
    told = cli("check", saved(case, tmp_path), ranks=2, status=2, seconds=100).stderr
    assert re.findall("pdmpi: error: (.*)", told) == [str(alone.value)]


def test_a_control_does_not_move_the_stress_free_temperature(tmp_path):
    """Not at a new crack, a restart or a later stage. Between mirrors, σ is −E α ΔT / (1 − 2ν)."""

    def warm(simulation):
        if simulation.steps_taken == 0:
            simulation.control(warmth=30)
        if simulation.steps_taken == 1:
            simulation.add_crack([[0.9, 0.5], [0.9, 0.6]])

    keys = {"material__thermal_expansion": 1e-5, "domain__symmetry": "xmin,xmax,ymin,ymax"}
    case = box(
        **keys,
        controls={"warmth": 20},
        temperature={"prescribed": "warmth"},
        time={"end": 0.04, "step": 0.02},
    )
    pdmpi.run(case, tmp_path, on_step=warm)
    resumed = pdmpi.Simulation(case.replace({"time.end": 0.1}), resume_from=tmp_path)
    assert resumed.field("stress")[0, 0, 0, 0] == pytest.approx(-1e-4 / 0.5, rel=1e-3)  # far from the crack
    later = {
        "initial.results": tmp_path,
        "controls.warmth": 30,
        "crack": {"points": [[0.9, 0.5], [0.9, 0.6]]},
    }
    with pytest.raises(pdmpi.CaseError, match="was 20, and is 30"):
        pdmpi.Simulation(case.replace(later))
