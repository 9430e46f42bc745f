"""The packaged examples, against the experiments and the published runs that they repeat."""

import numpy as np
import pytest

import pdmpi
from pdmpi import examples
from support.cases import example

RAYLEIGH = 0.9194 * (72e9 * 3 / 8 / 2440) ** 0.5  # the 2D lattice has λ = μ


@pytest.mark.parametrize("name", examples.names())
def test_each_example_is_valid_and_says_what_to_expect(name):
    assert example(name).time.end > 0
    assert all(f"# {word}:" in examples.text(name) for word in ("Run time", "Expected"))


def crack_in_glass(folder, *settings):
    results = pdmpi.run(example("crack-branching", *settings), folder)
    (tip,), damage = results.crack_tips(), results[-1]["damage"]
    x, y = np.meshgrid(*results[-1].coordinates)
    assert 0 < tip.speed.max() < RAYLEIGH
    history = results.history
    assert (
        abs(history["kinetic"] + history["potential"] - history["work"]).max() < 0.01 * history["work"].max()
    )
    return x[damage > 0.3], y[damage > 0.3] - 0.02


@pytest.mark.slow
def test_a_hard_pull_branches_the_crack(tmp_path):
    """As in Bobaru and Zhang (2015); an independent solver of this model forked near x = 0.065."""
    x, y = crack_in_glass(tmp_path)
    assert x[(abs(y) > 1e-3) & (x > 0.052)].min() == pytest.approx(0.065, abs=0.005)
    assert y.max() > 0.005 and y.min() == pytest.approx(-y.max(), abs=5e-4)
    assert abs(y[x > 0.085]).min() > 1e-3


@pytest.mark.slow
def test_a_gentle_pull_does_not(tmp_path):
    x, y = crack_in_glass(tmp_path, "parameters.stress=0.2e6", "time.end=150e-6")
    assert x.max() > 0.08 and abs(y).max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kalthoff-winkler", "kalthoff-winkler-3d"])
def test_kalthoff_winkler_cracks_leave_as_in_other_brittle_solutions(name, tmp_path):
    """Published XFEM and material-point runs give 59 to 61°. A crack's end is known to a horizon."""
    case = example(name, "output.snapshots=3")
    tips = pdmpi.run(case, tmp_path).crack_tips()
    assert len(tips) == 2
    for tip in tips:
        along, across = (tip.position[-1] - tip.origin)[:2]
        assert tip.length[-1] > 0.03 and across * tip.origin[1] > 0
        blur = np.degrees(case.domain.horizon / tip.length[-1])
        assert 59 - blur < np.degrees(np.arctan2(abs(across), along)) < 61 + blur
