"""What `pdmpi check` prints, and the slips that it warns of. Expected figures are worked out by hand."""

import re
import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

import pdmpi
from pdmpi import examples
from pdmpi.tools.cli.check import check
from support.cases import box, example, saved

GRIPS = "constraint=[{region = 'x < 0.002', velocity = {x = 1}}, {region = 'x < 0.001', velocity = {x = 2}}]"
SLIPS = {
    "material.youngs_modulus=72": r"youngs_modulus: 72 looks like GPa",
    "probe=[{point = [50, 20]}]": r"probe\[0\]\.point.*outside the body",
    "parameters.stress=2e9": r"load\[0\]\.traction.*times the material's strength",
    GRIPS: r"constraint\[1\]: it overlaps constraint\[0\]",
    "output.snapshots=1e9 time.end=1e3": r"output: .* TB, and the disk",
}


def warned(case, folder):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pdmpi.CaseWarning)
        check(saved(case, folder))
    return "\n".join(str(warning.message) for warning in caught if warning.category is pdmpi.CaseWarning)


def test_the_figures_of_the_glass_plate(tmp_path, capsys):
    check(saved(example("crack-branching"), tmp_path))
    log = capsys.readouterr().out
    assert "64,000 on a grid of 400 x 160" in log and "48 a node" in log and "mu = 2.7e+10" in log
    speeds = map(float, re.search(r"P (\S+), S (\S+), Rayleigh (\S+)", log).groups())
    shear = (27e9 / 2440) ** 0.5
    assert list(speeds) == pytest.approx([3**0.5 * shear, shear, 0.9194 * shear], rel=1e-4)
    assert all(f"\n{row} " in log for row in ("memory per rank", "time step", "steps", "strength"))


@pytest.mark.parametrize("settings", SLIPS)
def test_a_likely_slip_gets_a_warning(settings, tmp_path):
    case = example("crack-branching", *re.split(r" (?=time\.)", settings))
    assert re.search(SLIPS[settings], warned(case, tmp_path))


@pytest.mark.parametrize("name", examples.names())
def test_the_examples_get_none_that_they_do_not_own_to(name, tmp_path):
    told = warned(example(name), tmp_path)
    if "# Warning:" in examples.text(name):
        assert re.fullmatch("domain.horizon: the characteristic length.*", told)
    else:
        assert told == ""


def test_a_thin_plate_and_a_thin_zone_are_told_what_to_do(tmp_path):
    assert re.search(r"about 3 nodes thick.*plane = .stress.", warned(box((40, 20, 3)), tmp_path))
    joint = {"region": "0.5 < x < 0.55", "youngs_modulus": 0.1}
    assert re.search(r"zone\[0\]\.region.*bonds pass over it", warned(box((24, 20), zone=[joint]), tmp_path))
    assert warned(box((24, 20), zone=[joint | {"region": "0.5 < x < 0.65"}]), tmp_path) == ""


@pytest.mark.slow
def test_the_printed_strength_is_that_of_a_pulled_bar(tmp_path, capsys):
    """The bar's middle is strained evenly, as far as its first peak."""
    case = box((15, 15), material__plane="stress", material__compression="linear")
    check(saved(case, tmp_path))
    peak = float(re.search(r"strength +(\S+)", capsys.readouterr().out)[1])

    simulation = pdmpi.Simulation(case)  # whose bonds remember nothing

    def stresses(along, across):
        simulation.set_field("displacement", [f"{along} * x", f"{across} * y"])
        return simulation.field("stress")[7, 7].diagonal()

    def pull(strain):
        return stresses(strain, brentq(lambda across: stresses(strain, across)[1], -strain, 0, xtol=1e-7))[0]

    assert max(map(pull, np.linspace(0.7, 2.2, 7) * peak * 1.3)) == pytest.approx(peak, rel=0.02)


def test_a_crack_that_heals_is_mentioned_once(tmp_path):
    opened_twice = {"displacement": ["0.01 * (x > 0.5) * sin(2 * pi * t)**2", 0]}
    with pytest.warns(pdmpi.CaseWarning) as caught:
        pdmpi.run(box(constraint=[opened_twice], time__step=0.01), tmp_path)
    assert sum("healed" in str(warning.message) for warning in caught) == 1
