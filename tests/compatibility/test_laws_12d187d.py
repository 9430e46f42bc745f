"""Users' laws and scripts as they were written against release 12d187d. Never bring them up to date."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import pdmpi
from support.cases import box, displaced, finished, history, nodes
from support.near import near

pytestmark = pytest.mark.filterwarnings("ignore::pdmpi.CaseWarning")

FIXTURES = Path(__file__).parents[1] / "fixtures/release-12d187d"
YOUNG, POISSON = 1.0, 0.35
SHEAR = YOUNG / (2 * (1 + POISSON))
LAME = 2 * SHEAR * POISSON / (1 - 2 * POISSON)
Bilinear = runpy.run_path(str(FIXTURES / "bilinear.py.txt"))["Bilinear"]


def test_the_page_on_bond_laws_works_word_for_word(tmp_path, monkeypatch):
    """Its second block checks the modulus, the cost of a cut, and the energy of a torn plate."""
    shutil.copy(FIXTURES / "bilinear.py.txt", tmp_path / "bilinear.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    try:
        runpy.run_path(str(FIXTURES / "check_bilinear.py.txt"))
    finally:
        sys.modules.pop("bilinear", None)


@pytest.mark.slow
def test_the_python_page_works_word_for_word(tmp_path, monkeypatch):
    """Its plate is 40 by 20 mm, at a spacing of 0.5 mm, and has 20 snapshots in 15 µs."""
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(FIXTURES / "python_page.py.txt"))
    snapshot = names["snapshot"]
    assert (snapshot.lower, snapshot.spacing, snapshot.shape) == ((0, 0), 5e-4, (40, 80))
    assert snapshot.step > 0 and snapshot.time == near(10e-6, abs=15e-6 / 40)
    assert names["opening"].tolist() == snapshot["displacement"][:, 0].tolist()
    assert names["speed"].shape == (40, 80) and names["simulation"].steps_taken == 20


def test_a_law_is_given_the_stencil_of_that_page():
    """With J = 1 − r/ε in 2D, ∫ J r = π ε³ / 6, and ∫ J r² = π ε⁴ / 10."""
    seen = []

    class Curious(Bilinear):
        def __init__(self, material, stencil):
            super().__init__(material, stencil)
            seen.append(stencil)

    pdmpi.Simulation(box(material__model=Curious))
    stencil = seen[-1]
    assert (stencil.dimension, stencil.horizon, stencil.spacing) == near((2, 0.15, 0.05))
    assert (stencil.integral(1), stencil.crossing_integral(1)) == near((np.pi * 0.15**3 / 6, 0.15**4 / 5))


def test_its_own_severity_decides_when_it_softens_and_it_does_not_heal():
    """In a uniform stretch the bonds along it have the largest strain. `peak` is the law's own formula."""
    there_and_back = [{"displacement": ["stretch * x * sin(pi * t)", 0]}]
    case = box(material__model=Bilinear, controls={"stretch": 0}, constraint=there_and_back, time__step=0.025)
    severity = displaced(case.replace({"constraint": []}), 1e-6 * nodes(case) * [1, 0]).field("softening")
    stiffness = 16 * 0.4 / (np.pi * 0.15**3 / 6)
    peak = (1e-5 / (0.75 * stiffness * 0.15**4 / 5)) ** 0.5
    assert severity[6, 10] == near(1e-6 / peak)
    for share in (0.95, 1.05):
        simulation = finished(pdmpi.Simulation(case.replace({"controls.stretch": share * peak})))
        assert simulation.field("damage").any() == (share > 1)


class Solid(pdmpi.Law):
    """The linear peridynamic solid at small strain, after that release's lps.py."""

    moment = 2
    state_based = True

    def __init__(self, material, stencil):
        super().__init__(material, stencil)
        d = stencil.dimension
        self.moduli, self.fracture_energy = pdmpi.Moduli(LAME, SHEAR), material.fracture_energy
        self.dilatation_stiffness = (LAME - SHEAR) * d**2
        self.bond_stiffness = d * (d + 2) * SHEAR

    def strain(self, bond):
        return sum(eta * (xi / bond.length**2) for xi, eta in zip(bond.xi, bond.eta, strict=True))

    def severity(self, bond, strain):
        return strain * (bond.inverse_critical_ratio / 0.01)

    def dilatation(self, bond, strain):
        return np.where(bond.intact, strain * (bond.weight * bond.length**2), 0.0)

    def force(self, bond, strain):
        volume = np.where(bond.intact, sum(bond.dilatation) * self.dilatation_stiffness, 0.0)
        pull = volume + strain * sum(bond.inverse_moment) * self.bond_stiffness
        return [pull * (bond.weight * xi) for xi in bond.xi]

    def energy(self, bond, strain):
        volume = self.dilatation_stiffness * bond.dilatation[0] * self.dilatation(bond, strain)
        extension = strain**2 * bond.inverse_moment[0] * (bond.weight * bond.length**2)
        return 0.5 * (volume + self.bond_stiffness * extension)


class BrittleSolid(Solid):
    breaks_at = 1.0

    def spent_energy(self, bond):
        share = bond.weight * bond.length**2 / self.stencil.crossing_integral(2)
        return self.fracture_energy * share * bond.critical_ratio**2


@pytest.mark.parametrize(("law", "counts"), [(Solid, (20, 16)), (BrittleSolid, (20, 16)), (Solid, (9, 9, 9))])
def test_a_state_based_law_has_its_moduli(law, counts):
    d = len(counts)
    case = box(counts, 3 if d == 2 else 2, material__model=law)
    strain = 1e-4 * np.array([[3, 1, 2], [1, -1, 0.5], [2, 0.5, 1.5]])[:d, :d]
    simulation, middle = displaced(case, nodes(case) @ strain), tuple(n // 2 for n in counts[::-1])
    stress = LAME * np.trace(strain) * np.eye(d) + 2 * SHEAR * strain
    assert simulation.field("energy_density")[middle] == near((stress * strain).sum() / 2)
    assert simulation.field("stress")[middle][:d, :d] == near(stress)


@pytest.mark.parametrize(("law", "speed"), [(Solid, 1e-3), (BrittleSolid, 1e-3), (BrittleSolid, 0.02)])
def test_a_state_based_law_closes_its_ledger(law, speed):
    apart = [f"{speed} * tanh((x - 0.5) / 0.15)", 0]
    case = box((20, 16), material__model=law, initial__velocity=apart, time__step=1e-3, time__end=0.5)
    rows = history(pdmpi.Simulation(case))
    total = rows["kinetic"] + rows["potential"] + rows["dissipated"] - rows["work"]
    assert rows["potential"].max() > 0.05 * total[0]
    assert total == near(total[0], 2e-3)
    assert rows["fracture"][-1] > 0.02 * total[0] if speed > 0.01 else not rows["fracture"].any()


def test_a_state_based_law_finds_equilibrium():
    """A periodic cell that is stretched along x carries λ + 2μ along it, and λ across."""
    cell = {"domain__periodic": ["x", "y"], "domain__mean_strain": {"xx": "1e-4 * t"}}
    shaken = {"initial__displacement": ["1e-5 * sin(2 * pi * x)", 0], "time__scheme": "static"}
    with pdmpi.Simulation(box((20, 16), material__model=Solid, time__step=1, **cell, **shaken)) as simulation:
        stress = finished(simulation).field("stress")
    assert stress[..., 0, 0] == near(1e-4 * (LAME + 2 * SHEAR), 1e-5)
    assert stress[..., 1, 1] == near(1e-4 * LAME, 1e-5)
