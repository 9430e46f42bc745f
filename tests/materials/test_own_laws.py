"""A user's law gets the keys that named ones have, and a stable step whatever its kinks."""

import numpy as np
import pytest

import pdmpi
from support.cases import box, finished, history
from support.near import near


def law_with(pull):
    class Own(pdmpi.Law):
        """Its force is `pull` of the strain, which is linear on each side of zero."""

        def __init__(self, material, stencil):
            super().__init__(material, stencil)
            self.moduli, self.fracture_energy = pdmpi.Moduli(0.4, 0.4), material.fracture_energy
            self.stiffness = 16 * 0.4 / stencil.integral(1)

        def strain(self, bond):
            return sum(eta * (xi / bond.length**2) for xi, eta in zip(bond.xi, bond.eta, strict=True))

        def severity(self, bond, strain):
            return strain / 0.01

        def force(self, bond, strain):
            return [pull(strain) * (self.stiffness * bond.weight * xi / bond.length) for xi in bond.xi]

        def energy(self, bond, strain):
            return pull(strain) * strain * (self.stiffness * bond.weight * bond.length / 4)

    return Own


LINEAR = law_with(lambda s: s)
KINKS = {
    "soft in compression": lambda s: np.where(s > 0, s, 0.1 * s),
    "soft in tension": lambda s: np.where(s < 0, s, 0.1 * s),
    "ropes": lambda s: np.maximum(s, 0),
}


@pytest.mark.parametrize("kink", KINKS)
def test_a_kink_at_zero_gets_the_step_of_its_stiffer_side(kink):
    shaken = {"initial__velocity": ["1e-4 * sin(9 * x)", "1e-4 * cos(7 * y)"], "time__end": 3}
    simulation = pdmpi.Simulation(box(material__model=law_with(KINKS[kink]), **shaken))
    assert simulation.time_step == near(pdmpi.Simulation(box(material__model=LINEAR, **shaken)).time_step)
    rows = history(simulation)
    assert rows["kinetic"] + rows["potential"] == near(rows["kinetic"][0], 0.2)


@pytest.mark.parametrize(("factor", "broken"), [(2, True), (4, False)])
def test_it_breaks_at_the_break_factor(factor, broken):
    """Stretched to three times the critical strain, and put back."""
    there_and_back = {"displacement": ["0.03 * x * sin(pi * t)", 0]}
    keys = {"material__irreversible": True, "material__break_factor": factor}
    simulation = finished(pdmpi.Simulation(box(material__model=LINEAR, constraint=[there_and_back], **keys)))
    assert simulation.field("damage").any() == broken


def test_a_run_that_blows_up_names_its_step(tmp_path):
    stiffening = law_with(lambda s: np.where(abs(s) < 1e-6, s, 5 * s))
    case = box(
        material__model=stiffening, initial__velocity=["1e-3 * sin(9 * x)", 0], time__step=0.05, time__end=3
    )
    with pytest.raises(pdmpi.RunError, match=r"blown up.*time step, 0\.05,"):
        pdmpi.run(case, tmp_path)
