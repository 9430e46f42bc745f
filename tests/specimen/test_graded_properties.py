"""Properties that vary with position. Expected values are closed forms, or the laws that define a field."""

import numpy as np
import pytest
from scipy import special, stats

import pdmpi
from pdmpi.compute.llvm.kernels import sweep
from support.cases import box, finished, history, nodes, noise

STATIC = {"scheme": "static", "end": 1, "step": 1}
CONCRETE = {"material__model": "quasi-brittle", "material__tensile_strength": 1e-3}


@pytest.mark.slow
@pytest.mark.parametrize("model", [{}, {"material__model": "lps", "material__poisson_ratio": 0.25}, CONCRETE])
def test_a_graded_bar_stretches_by_a_logarithm(model):
    """u = σ ln(1 + 4x) / 4M, where M = 1.2 E between mirrors."""
    keys = {"domain__symmetry": "xmin,ymin,ymax", "material__youngs_modulus": "1 + 4 * x", "time": STATIC}
    case = box((100, 4), spacing=0.01, **keys, **model, load={"side": "xmax", "traction": ["1e-6 * t", 0]})
    bar, x = finished(pdmpi.Simulation(case)), nodes(case)[..., 0]
    assert (
        abs(bar.field("displacement")[..., 0] / 1e-6 - np.log1p(4 * x) / 4.8).max() < 0.01 * np.log(5) / 4.8
    )
    assert bar.field("youngs_modulus") == pytest.approx(1 + 4 * x)
    assert bar.field("stress")[:, 5:-5, 0, 0] == pytest.approx(1e-6, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("model", [{}, {"material__model": "pmb"}, CONCRETE])
def test_a_field_that_is_even_in_a_body_is_as_its_number(model):
    """The field's median over the box is another number, so every factor counts."""
    numbers = {"density": 2, "youngs_modulus": 3, "fracture_energy": 4e-5} | (
        {"tensile_strength": 2e-3} if "material__tensile_strength" in model else {}
    )
    case = box(**model, domain__body="x < 0.4", time__step=0.005, zone={"region": "y > 0.3", "density": 5})
    plain = case.replace({f"material.{key}": value for key, value in numbers.items()})
    graded = case.replace(
        {
            f"material.{key}": f"{value} * where(x < 0.4, 1, {n + 2}**-0.5)"
            for n, (key, value) in enumerate(numbers.items())
        }
    )
    velocity = {"initial.velocity": [0, "0.08 * (y - 0.3)"], "time.end": 0.5}
    first, second = (finished(pdmpi.Simulation(c.replace(velocity))).measure() for c in (plain, graded))
    assert first["fracture"] > 0
    for column in ("kinetic", "potential", "fracture"):
        assert second[column] == pytest.approx(
            first[column], rel=0.01 if "tensile_strength" in numbers else 1e-9
        )


@pytest.mark.slow
def test_the_linear_bulk_stops_at_the_weakest_node(monkeypatch):
    case = box((64, 40), **CONCRETE | {"material__tensile_strength": "1e-3 * weibull(4, 0.2, 3)"})
    case = case.replace(
        {
            "initial.velocity": ["1e-3 * (x - 1.6)", 0],
            "time.end": 0.5,
            "material.youngs_modulus": "gaussian(0.1, 0.5, 1)",
        }
    )
    plain = finished(pdmpi.Simulation(case))
    monkeypatch.setattr(sweep, "FEW_BONDS", 0)
    quick = pdmpi.Simulation(case)
    assert quick.forces.bonds.bulk.linear.all()
    assert plain.field("damage").any()
    assert finished(quick).field("damage") == pytest.approx(plain.field("damage"), abs=1e-8)


def test_a_rough_material_is_stable_at_the_default_step():
    case = box(
        (30, 30), material__youngs_modulus="weibull(1, 0.05, 1)", material__density="weibull(2, 0.05, 2)"
    )
    rough = pdmpi.Simulation(case.replace({"time.end": 3, "material.fracture_energy": 1e3}))
    rough.set_field("velocity", noise(case, 1e-6))
    rows = history(rough)
    assert (rows["kinetic"] + rows["potential"]).max() < 1.5 * rows["kinetic"][0]


@pytest.mark.parametrize("d", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_random_fields_have_their_distribution_and_correlation(d):
    case, chance = box((4,) * d), np.random.default_rng(0)
    points, ways = chance.uniform(-500, 500, (d, 40_000)), chance.standard_normal((d, 40_000))
    normal, weibull = (
        case.formula(text, "field") for text in ("gaussian(0.1, 0.3, 5)", "weibull(8, 0.3, 6)")
    )
    assert stats.kstest(normal(points), stats.norm(1, 0.1).cdf).pvalue > 0.01
    assert (
        stats.kstest(weibull(points), stats.weibull_min(8, scale=1 / special.gamma(1.125)).cdf).pvalue > 0.01
    )
    assert abs(np.corrcoef(normal(points), weibull(points))[0, 1]) < 0.02
    for lengths in (0.5, 1, 2):
        there = normal(points + 0.3 * lengths * ways / np.linalg.norm(ways, axis=0))
        assert np.corrcoef(normal(points), there)[0, 1] == pytest.approx(np.exp(-(lengths**2)), abs=0.02)


def test_a_random_field_does_not_depend_on_the_spacing():
    coarse = box(material__fracture_energy="1e-5 * weibull(6, 0.1, 1)")
    fine = coarse.replace({"domain.spacing": 0.05 / 3, "domain.horizon": 0.05})
    first, second = (pdmpi.Simulation(case).field("fracture_energy") for case in (coarse, fine))
    assert second[1::3, 1::3] == pytest.approx(first, rel=1e-9)


@pytest.mark.slow
def test_longer_bars_are_weaker_as_weibulls_law_says():
    """The weakest link makes the mean strength go as length^(−1/m). Here separate bars lie side by side."""
    means = []
    for length in (40, 320):
        keys = {
            "domain__body": "y % 8 < 2",
            "domain__periodic": "x",
            "domain__mean_strain": {"xx": "1e-5 * t"},
        }
        toughness = f"3e-6 * weibull(6, 4, {length})**2"  # the strength goes as its root
        case = box(
            (length, 1200), spacing=1, **keys, material__model="pmb", material__fracture_energy=toughness
        )
        bars, times = pdmpi.Simulation(case.replace({"time.step": 0.5, "time.end": 500})), np.zeros(150)
        while not times.all():
            bars.step()
            times[(times == 0) & bars.field("damage")[::8].any(axis=1)] = bars.time
        means.append(times.mean())
    assert np.log(means[0] / means[1]) / np.log(8) == pytest.approx(1 / 6, rel=0.25)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"material__youngs_modulus": "gaussian(1, 0.1, 1)"}, "must be a positive number throughout"),
        ({"material__density": "1 + x * t"}, "t cannot be used"),
        ({"material__density": "weibull(8, x, 1)"}, "takes 3 constants"),
        ({"material__damping": "x"}, "takes a constant"),
        (CONCRETE | {"material__tensile_strength": "1e-3 + (x > 0.9)/10"}, "no room to soften.*at x = 0.9"),
    ],
)
def test_bad_fields_are_refused(changes, words):
    with pytest.raises(pdmpi.CaseError, match=words):
        pdmpi.Simulation(box(**changes))
