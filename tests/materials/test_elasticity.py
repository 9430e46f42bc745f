"""Small versions of scripts/validation.py, which gives measured values over those of linear elasticity."""

import pytest

import validation


@pytest.mark.slow
def test_a_hole_concentrates_stress_as_kirsch_says():
    peaks, errors = zip(*map(validation.kirsch, (0.2, 0.1, 0.05)), strict=True)
    assert peaks == pytest.approx([1, 1, 1], abs=0.1)
    assert errors[0] > errors[1] > errors[2]


@pytest.mark.slow
def test_a_centre_crack_starts_near_griffiths_load():
    coarse, fine = (abs(validation.griffith(horizon) - 1) for horizon in (0.25, 0.125))
    assert fine < min(coarse, 0.1)


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_surface_correction_gives_a_bar_its_stiffness(dimension):
    assert validation.bar(dimension, corrected=True) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("modulus", "density"), [(4, 1), (0.25, 0.5)])
def test_an_interface_reflects_as_the_impedances_say(modulus, density):
    assert validation.interface(modulus, density, horizon=0.06) == pytest.approx((1, 1), abs=0.03)
