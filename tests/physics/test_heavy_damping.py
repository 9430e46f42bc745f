"""A free body under a body force b creeps by b/(ρc) · (t − (1 − exp(−c t))/c)."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, finished

RATE = 100.0
CREEPING = box(material__damping=RATE, load=[{"body_force": [1e-3, 0]}])


def test_the_default_step_follows_heavy_damping():
    moved = finished(pdmpi.Simulation(CREEPING)).field("displacement")[..., 0].mean()
    assert moved == pytest.approx(1e-3 / RATE * (1 + np.expm1(-RATE) / RATE), rel=1e-3)


def test_a_given_step_that_is_too_long_for_it_gets_a_warning(tmp_path):
    with pytest.warns(pdmpi.CaseWarning, match="creep too fast"):
        pdmpi.run(CREEPING.replace({"time.step": 0.02}), tmp_path)
