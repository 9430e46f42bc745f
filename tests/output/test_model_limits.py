"""A run outside what the model can do says so, and the error that it names is the true one."""

import re
import warnings

import numpy as np
import pytest

import pdmpi
from pdmpi.output.model_limits import outside_the_model
from pdmpi.specimen.body import Plan
from pdmpi.studies import converge
from support.cases import box, history

CONCRETE = {"material__model": "quasi-brittle", "material__tensile_strength": 2e-3}  # E G_c / f_t² is 2.5
STATIC = {"scheme": "static", "end": 1, "step": 0.25}


def doubts(case):
    return "\n".join(outside_the_model(Plan(case, 1)))


def percent(text, after):
    return float(re.search(rf"{after} (\d+)%", text)[1]) / 100


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"material.fracture_energy": 3e-6}, r"f_t², 0.75, is only 5 horizons.* horizon is 0.075 or less"),
        ({"zone": {"region": "x > 0.5", "tensile_strength": 4e-3}}, r"in zone\[0\], 0.625"),
        ({"zone": {"region": "x > 0.5", "interface_fracture_energy": 2e-6}}, r"border of zone\[0\], 0.5"),
        ({"zone": {"region": "x > 0.5", "tensile_strength": 4e-3, "can_fail": False}}, "^$"),
        ({"crack": {"points": [[0.5, 0], [0.5, 0.1]]}}, "^$"),
    ],
)
def test_a_horizon_near_the_characteristic_length(changes, words):
    assert re.search(words, doubts(box(**CONCRETE).replace(changes)))


@pytest.mark.parametrize(
    ("points", "horizons"),
    [
        ([[1, 1], [2.2, 1]], 4),
        ([[-5, 1], [0.6, 1]], 4),
        ([[0, 1], [1.3, 1]], None),
        ([[1, -1], [1, 3]], None),
    ],
)
def test_a_short_crack_counts_by_its_length_for_each_tip(points, horizons):
    found = re.search(r"is ([\d.]+) horizons", doubts(box((60, 40), crack={"points": points})))
    assert (found and float(found[1])) == horizons


@pytest.mark.parametrize(("left", "horizons"), [(0.3, 1), (-0.6, 2)])
def test_in_3d_it_counts_by_its_area_over_its_front(left, horizons):
    """A square of side 0.6 within the body, or a band that is 0.3 deep and goes right through it."""
    right, low, high = (0.9, 0.2, 0.8) if left > 0 else (0.3, -0.1, 1.1)
    corners = [[left, 0.5, low], [right, 0.5, low], [right, 0.5, high], [left, 0.5, high]]
    told = doubts(box((24, 20, 20), crack={"points": corners}))
    assert float(re.search(r"is ([\d.]+) horizons", told)[1]) == pytest.approx(horizons, rel=0.05)


@pytest.mark.parametrize("modulus", [0.1, 3, 24])
def test_the_error_of_a_section_beside_a_zone_is_as_told(modulus):
    """By statics, every section carries the load."""
    loads = [{"side": side, "pressure": -1e-6} for side in ("xmin", "xmax")]
    case = box((40, 24), zone={"region": "x > 1", "youngs_modulus": modulus}, load=loads, time=STATIC)
    errors = abs(pdmpi.Simulation(case).field("stress")[..., 0, 0].mean(axis=0) / 1e-6 - 1)
    told = percent(doubts(case.replace({"output.fields": "stress"})), "about")
    assert errors[17:23].max() == pytest.approx(told, rel=0.2) and errors[[16, 23]].max() < 0.02
    assert not doubts(case)


def test_scatter_that_is_finer_than_the_horizon():
    """The mean of a field over a disc of radius ε ≫ l keeps about l / ε of its deviation."""
    case = box(ratio=6, parameters={"l": 0.03}, material__influence="constant")
    told = doubts(case.replace({"material.fracture_energy": "1e-5 * weibull(8, 2 * l, 1)"}))
    assert percent(told, "about") == pytest.approx(0.06 / 0.3, rel=0.15)
    assert not doubts(case.replace({"material.fracture_energy": "1e-5 * weibull(8, 10 * l, 1)"}))


def crushing(case, words="does not crush"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        history(pdmpi.Simulation(case))
    return [str(warning.message) for warning in caught if words in str(warning.message)]


def pressed(strain, **changes):
    ends = [
        {"region": region, "displacement": {"y": f"-{strain} * t * y"}} for region in ("y < 0.15", "y > 0.85")
    ]
    keys = {
        "material__tensile_strength": 1e-4,
        "material__fracture_energy": 1e-7,
        "material__poisson_ratio": 0,
    }
    return box((12, 20), **CONCRETE | keys | changes, constraint=ends, time=STATIC)


@pytest.mark.slow
def test_a_compression_far_past_any_strength_is_told_once():
    (told,) = crushing(pressed(6e-3))  # at half of which the stress is E ε = 30 f_t
    assert "t = 0.5" in told and float(re.search(r"or (\d+) times", told)[1]) == pytest.approx(30, rel=0.1)
    assert not crushing(pressed(1.2e-3))
    assert not crushing(pressed(6e-3, zone={"region": "x > 0", "can_fail": False}))


@pytest.mark.slow
def test_a_mean_strain_compresses_but_free_cooling_does_not():
    weak = CONCRETE | {"material__tensile_strength": 1e-4, "time": STATIC}
    assert crushing(box(**weak, domain__periodic=["x", "y"], domain__mean_strain={"xx": "-5e-3 * t"}))
    cooled = {"material__thermal_expansion": 5e-3, "temperature": {"prescribed": -1, "reference": 0}}
    shrunk = {"material__plane": "stress", "initial__displacement": ["-5e-3 * x", "-5e-3 * y"]}
    assert not crushing(box(**weak, **cooled, **shrunk))


@pytest.mark.parametrize(
    ("speed", "choice", "told"), [(-0.05, None, 1), (-0.05, "soften", 0), (-1e-4, None, 0), (0.05, None, 0)]
)
def test_bonds_that_give_way_in_compression_by_default(speed, choice, told):
    case = box(initial__velocity=[f"{speed} * sign(x - 0.5)", 0], material__compression=choice, time__end=0.2)
    assert len(crushing(case, "soften in compression")) == told


def test_a_study_that_keeps_the_horizon_says_what_it_leaves_out(tmp_path):
    case = box(
        (8, 6), **CONCRETE, material__fracture_energy=3e-6, time__end=0.05, initial__velocity=["1e-4 * x", 0]
    )
    report = str(converge(case, tmp_path, "time", levels=2))
    assert "leaves out the horizon's own error" in report and "is only 5 horizons" in report


def test_a_setting_that_nothing_uses():
    text = box(parameters={"Gc": 1e-5, "share": 1, "spare": 2, "idle": "spare"}, title="speed").to_toml()
    text = text.replace("fracture_energy = 1e-05", 'fracture_energy = "Gc * share"')
    with pytest.raises(pdmpi.CaseError, match="parameters.gc: nothing uses it.* write Gc"):
        pdmpi.Case.from_text(text, overrides=["parameters.gc=2e-5"])
    for name, nearest in (("G_c", "Gc"), ("spare", "share"), ("speed", "share")):
        with pytest.warns(pdmpi.CaseWarning, match=f"parameters.{name}: nothing .* in use is {nearest}"):
            pdmpi.Case.from_text(text, overrides=[f"parameters.{name}=2"])
    with warnings.catch_warnings(action="error"):
        case = pdmpi.Case.from_text(
            text, overrides=["parameters.gc=3", "material.density=gc", "parameters.Gc=2"]
        )
    assert np.equal([case.material.density, case.material.fracture_energy], [3, 2]).all()
