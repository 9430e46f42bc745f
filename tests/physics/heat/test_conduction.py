"""Conduction, against Fourier's series and steady closed forms. κ = ρ c = 1 unless a test says otherwise."""

import numpy as np
import pytest
from scipy.optimize import brentq

import pdmpi
from support.cases import box, finished, history, nodes

STEADY = {"scheme": "static", "end": 1e4, "step": 5e3}


def conducting(counts, initial=1, **changes):
    constants = {"material__thermal_expansion": 0, "material__conductivity": 1, "material__heat_capacity": 1}
    return box(counts, **constants | {"temperature__initial": initial, "time": STEADY} | changes)


def slab(x, time, biot):
    """Of half-width 1, from 1 into surroundings at 0: Carslaw and Jaeger, section 3.11."""
    roots = [
        brentq(lambda z: z * np.sin(z) - biot * np.cos(z), n * np.pi, (n + 0.5) * np.pi) for n in range(30)
    ]
    return sum(4 * np.sin(z) / (2 * z + np.sin(2 * z)) * np.cos(z * x) * np.exp(-z * z * time) for z in roots)


@pytest.mark.slow
@pytest.mark.parametrize("transfer", [None, 2])
@pytest.mark.parametrize(
    "time",
    [
        {"scheme": "static", "end": 0.1, "step": 0.1},
        {"scheme": "theta", "end": 0.1},
        {"end": 0.1},
        {"end": 100},
    ],
)
def test_a_cooling_slab_follows_fouriers_series(transfer, time):
    slowness = time["end"] / 0.1  # in the last, heat is slow enough to be conducted every tenth step
    faces = [{"side": side, "temperature": 0, "transfer": transfer} for side in ("xmin", "xmax")]
    case = conducting((40, 4), heat=faces, time=time, material__heat_capacity=slowness)
    temperature = finished(pdmpi.Simulation(case)).field("temperature")
    assert abs(temperature - slab(nodes(case)[..., 0] - 1, 0.1, transfer or 1e9)).max() < 0.02


@pytest.mark.parametrize("time", [{"scheme": "static", "end": 0.2, "step": 0.05}, {"end": 0.05}])
def test_an_insulated_body_keeps_its_heat(time):
    zone = {"region": "x + y > 1", "conductivity": 5, "heat_capacity": 3, "density": 2}
    keys = {"zone": zone, "domain__body": "hypot(x - 0.3, y - 0.3) > 0.12", "temperature__reference": 0}
    rows = history(body := pdmpi.Simulation(conducting((20, 12), "1 + sin(5 * x) * y", **keys, time=time)))
    assert np.ptp(rows["heat"]) < 1e-13 * rows["heat"][0]
    start = pdmpi.Simulation(body.case).field("temperature")[solid := body.field("material") > 0]
    end = body.field("temperature")[solid]
    assert start.min() < end.min() and end.max() < start.max()  # it has flowed, and only downhill


def test_layers_in_series_pass_a_flux():
    heat = [{"side": "xmin", "temperature": 0}, {"side": "xmax", "flux": 2}]
    case = conducting(
        (20, 4, 4), heat=heat, zone={"region": "x > 0.5", "conductivity": 4}, probe={"point": [0.2, 0.1, 0.1]}
    )
    bar, x = finished(pdmpi.Simulation(case)), nodes(case)[..., 0]
    assert bar.field("temperature") == pytest.approx(2 * np.minimum(x, 0.375 + x / 4), rel=1e-6)
    assert bar.measure()["probe_0_temperature"] == pytest.approx(0.4)


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("transfer", [None, 3])
def test_a_round_body_sheds_its_source_through_its_true_surface(d, transfer):
    """T = q R / (d h) + q (R² − r²) / (2 d κ), in a quarter of a disc or an eighth of a ball."""
    radius = "hypot(" + ", ".join("xyz"[:d]) + ")"
    heat = [{"source": 1}, {"region": f"{radius} > 0.5", "temperature": 0, "transfer": transfer}]
    sides = [f"{axis}min" for axis in "xyz"[:d]]
    case = conducting((20,) * d, heat=heat, domain__body=f"{radius} < 0.93", domain__symmetry=sides)
    r = np.linalg.norm(nodes(case), axis=-1)
    expected = (0.93**2 - r**2) / (2 * d) + (0.93 / (d * transfer) if transfer else 0)
    temperature = finished(pdmpi.Simulation(case)).field("temperature")
    assert abs(temperature - expected)[r < 0.93].max() < 0.02 * expected.max()


def test_a_pre_crack_insulates():
    case = conducting(
        (20, 6), heat={"side": "xmin", "temperature": 5}, crack={"points": [[0.5, -1], [0.5, 1]]}
    )
    temperature = finished(pdmpi.Simulation(case)).field("temperature")
    assert temperature[:, :10] == pytest.approx(5) and temperature[:, 10:] == pytest.approx(1)


@pytest.mark.parametrize("model", ["cohesive", "pmb", "quasi-brittle"])
def test_a_crack_that_has_opened_insulates(model):
    strength = {"material__tensile_strength": 2e-3} if model == "quasi-brittle" else {}
    keys = {"initial__displacement": ["0.2 * (x > 0.5)", 0], "material__model": model, "time": {"end": 0.02}}
    temperature = finished(pdmpi.Simulation(conducting((20, 6), "x > 0.5", **keys, **strength))).field(
        "temperature"
    )
    assert abs(temperature[:, :10]).max() < 1e-6  # it would be near 0.45 beside a closed one


def test_check_gives_the_time_and_the_stress(tmp_path):
    from support.cases import saved
    from support.launch import cli_here

    keys = {"heat": {"side": "ymax", "temperature": 20}, "material__thermal_expansion": 1e-5}
    text = cli_here("check", saved(conducting((20, 12), 320, **keys), tmp_path)).stdout
    assert "0.004 where it is restrained, for a change of 300" in text  # E α ΔT / (1 − ν)
    assert "0.36 across the box" in text


def test_a_pulse_of_a_few_explicit_steps_brings_its_heat():
    pulse = {"side": "xmin", "flux": "50 * (0.03 < t < 0.06)"}
    rows = history(
        pdmpi.Simulation(
            conducting((8, 4), heat=pulse, material__conductivity=1e-4, time={"end": 0.2, "step": 0.01})
        )
    )
    assert rows["heat"][-1] == pytest.approx(50 * 0.03 * 0.2)


def test_the_later_of_two_held_temperatures_holds():
    heat = [{"side": "xmin", "temperature": value} for value in (10, 30)]
    assert finished(pdmpi.Simulation(conducting((8, 4), heat=heat))).field("temperature") == pytest.approx(30)


def test_a_probe_reads_only_its_own_body():
    keys = {"zone": {"region": "x > 0.2", "separate": True}, "probe": {"point": [0.19, 0.1]}}
    assert (
        pdmpi.Simulation(conducting((8, 4), "100 * (x > 0.2)", **keys)).measure()["probe_0_temperature"] == 0
    )


def test_a_stage_that_would_forget_its_reference_is_refused(tmp_path):
    pdmpi.run(conducting((8, 4), 20), tmp_path)
    with pytest.raises(pdmpi.CaseError, match=r"free of stress at its temperature\.initial, 20"):
        pdmpi.Simulation(conducting((8, 4), 120, initial__results=tmp_path))
