"""Programs and case files that were written against a release keep working. Never edit its list."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import pdmpi
from support import interface
from support.cases import box, displaced, finished, nodes
from support.near import near

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in Path(__file__).parents[1].glob("fixtures/interface-*.json")
}
RENAMED = {"frailty=": "inverse_critical_ratio=", "tenacity=": "critical_ratio="}  # both names are taken


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def test_every_name_still_takes_its_arguments(released):
    now = interface.names()
    for name, parameters in released["names"].items():
        assert name in now
        parameters = [RENAMED.get(parameter, parameter) for parameter in parameters]
        positional = [parameter for parameter in parameters if parameter[0] != "*"]
        assert now[name][: len(positional)] == positional and set(parameters) <= set(now[name]), name
        assert all(added.endswith("=") for added in set(now[name]) - set(parameters)), name


def test_every_key_keeps_its_default_and_its_choices(released):
    now = interface.keys()
    for key, (default, choices, required) in released["keys"].items():
        assert now[key][0] == default and set(choices) <= set(now[key][1]) and now[key][2] <= required, key
    tables = {key.partition(".")[0] for key in released["keys"]}
    added = [key for key in now.keys() - released["keys"].keys() if key.partition(".")[0] in tables]
    assert not [key for key in added if now[key][2]]


def test_every_command_keeps_its_flags(released):
    now = interface.flags()
    assert all(set(flags) <= set(now[command]) for command, flags in released["flags"].items())


class Bilinear(pdmpi.Law):
    """Word for word from the manual of 6a2b137."""

    def __init__(self, material, stencil):
        super().__init__(material, stencil)
        d = stencil.dimension
        shear = material.youngs_modulus * (3 / 8 if material.plane == "stress" else 2 / 5)
        self.moduli, self.fracture_energy = pdmpi.Moduli(shear, shear), material.fracture_energy
        self.stiffness = 2 * d * (d + 2) * shear / stencil.integral(1)
        self.peak = (self.fracture_energy / (0.75 * self.stiffness * stencil.crossing_integral(1))) ** 0.5

    def strain(self, bond):
        return sum(eta * (xi / bond.length**2) for xi, eta in zip(bond.xi, bond.eta))  # noqa: B905

    def severity(self, bond, strain):
        return strain * (bond.frailty / self.peak)

    def force(self, bond, strain):
        pull = np.minimum(strain, np.maximum(3 * self.peak * bond.tenacity - strain, 0) / 2)
        return [pull * (self.stiffness * bond.weight * xi / bond.length) for xi in bond.xi]

    def energy(self, bond, strain):
        peak = self.peak * bond.tenacity
        left = np.maximum(3 * peak - strain, 0)
        area = np.where(strain < peak, strain**2 / 2, 1.5 * peak**2 - left**2 / 4)
        return area * (self.stiffness * bond.weight * bond.length / 2)


def test_a_law_of_that_release_has_its_moduli_and_its_zones_toughness():
    """λ + 2μ = 1.2 E in plane strain, and a cut costs the G_c of the zone that it lies in."""
    case = box((40, 40), 6, material__model=Bilinear, zone=[{"region": "y > 1", "fracture_energy": 4e-5}])
    x = nodes(case) * [1, 0]
    assert displaced(case, 1e-6 * x).field("energy_density")[10, 20] == near(1.2 * 1e-12 / 2)
    energy = displaced(case, 0.1 * (x > 1)).field("energy_density")
    assert energy[[10, 30]].sum(axis=1) * 0.05 == near([1e-5, 4e-5], rel=0.03)


def test_it_steps_implicitly_too():
    """A bar between grips; any law that is linear at first has the built-in one's stiffness."""
    grips = [
        {"region": "x < 0.15", "displacement": [0, 0]},
        {"name": "pull", "region": "x > 0.85", "displacement": ["1e-7 * t", 0]},
    ]
    case = box(constraint=grips, time__scheme="static", time__step=1)
    own, usual = (finished(pdmpi.Simulation(c)) for c in (case.replace({"material.model": Bilinear}), case))
    assert own.measure()["reaction_pull_x"] == near(usual.measure()["reaction_pull_x"])


def test_a_bond_answers_to_its_released_names():
    bond = pdmpi.Bond([1.0, 0.0], 1.0, 1.0, [0.0, 0.0], frailty=2.0, tenacity=0.5)
    assert (bond.inverse_critical_ratio, bond.critical_ratio) == (2, 0.5)
    bond.tenacity = 0.25
    assert bond.critical_ratio == 0.25 and dataclasses.replace(bond, frailty=4.0).frailty == 4
