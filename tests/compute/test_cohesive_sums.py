"""The kernels against support.brute, a plain sum over pairs."""

import numpy as np
import pytest

from pdmpi.compute.llvm.kernels import sweep
from support import brute
from support.cases import box, displaced, noise
from support.launch import script

# Irrational, so that no bond just touches them.
SEGMENT = np.array([[-0.07, 0.11], [0.61, 0.42]]) * np.pi / 3
TRIANGLE = np.array([[-0.11, -0.07, 0.131], [0.83, -0.09, 0.197], [0.21, 0.77, 0.163]]) * np.pi / 3
DEEP = 2e-3  # as noise in u: most bonds are past S_c


def cracked(counts, **changes):
    points = SEGMENT if len(counts) == 2 else TRIANGLE
    case = box(counts, domain__quadrature="midpoint", crack=[{"points": points.tolist()}], **changes)
    return case, brute.Cohesive(
        case, (brute.crosses_segment if len(counts) == 2 else brute.crosses_triangle)(*points)
    )


def assert_matches(case, reference, u):
    simulation, force = displaced(case, u), reference.force(u)
    assert abs(simulation.field("force") - force).max() < 1e-12 * abs(force).max()
    stepping = np.moveaxis(simulation.body.layout.view(simulation.state.force), 0, -1)
    assert abs(stepping - force).max() < 1e-12 * abs(force).max()
    assert simulation.measure()["potential"] == pytest.approx(reference.energy(u), rel=1e-12, abs=0)
    return simulation


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["free", "taper", "clamped"])
@pytest.mark.parametrize("counts", [(21, 13), (15, 7, 6)])
def test_deep_in_the_softening_range(counts, boundary, monkeypatch):
    monkeypatch.setattr(sweep, "FEW_BONDS", 0)  # the loops of a large run
    monkeypatch.setattr(sweep, "_TILE_BYTES", 0)
    case, reference = cracked(counts, domain__boundary=boundary)
    u = noise(case, DEEP)
    assert np.mean(reference.severity(u) > 1) > 0.5
    simulation = assert_matches(case, reference, u)
    energies = reference.bond_energies(u)
    assert simulation.field("energy_density") == pytest.approx(reference.per_node(energies), rel=1e-12, abs=0)
    assert simulation.field("damage") == pytest.approx(reference.damage(u), abs=1e-14)
    softened = energies[reference.severity(u) > 1].sum() * reference.volume
    assert simulation.measure()["fracture"] == pytest.approx(softened, rel=1e-12, abs=0)
    largest = np.zeros(len(reference.inside))
    np.maximum.at(largest, reference.i, reference.severity(u))
    assert simulation.field("softening").ravel() == pytest.approx(largest[reference.inside], rel=1e-12)


@pytest.mark.parametrize(
    "changes",
    [
        {"material__potential": "rational", "material__influence": "gaussian"},
        {"material__influence": "constant", "material__plane": "stress", "ratio": 4.3},
        {"material__compression": "linear"},
        {"counts": (5, 47)},  # rows then run along y
        {"counts": (3, 4, 31)},  # and along z
    ],
    ids=str,
)
def test_each_option_at_every_size_of_strain(changes):
    """Small strains take the short polynomial, and must keep their relative accuracy."""
    case, reference = cracked(**{"counts": (37, 11)} | changes)
    growing = np.geomspace(1e-3, 1, case.domain.counts[0])[:, None]
    for u in (noise(case, 1e-12), noise(case, 2e-5), noise(case, DEEP) * growing, noise(case, 1)):
        assert_matches(case, reference, u)


def test_a_potential_from_python_equals_the_built_in_one():
    case, reference = cracked((21, 13))
    own = case.replace({"material.potential": lambda q: 7 * (1 - np.exp(-3 * q))})
    for size in (1e-9, DEEP):
        u = noise(case, size)
        simulation, force = displaced(own, u), reference.force(u)
        assert abs(simulation.field("force") - force).max() < 1e-12 * abs(force).max()
        # 1 − exp(−q) has lost some digits where q is small.
        assert simulation.measure()["potential"] == pytest.approx(reference.energy(u), rel=1e-10, abs=0)
    assert simulation.field("damage") == pytest.approx(reference.damage(u), abs=1e-14)


def test_the_precrack_field_is_the_share_of_bonds_removed():
    case, reference = cracked((21, 13))
    whole = brute.Cohesive(case)
    expected = 1 - reference.per_node(reference.share) / whole.per_node(whole.share)
    assert expected.max() > 0.4
    assert displaced(case, noise(case, 0)).field("precrack") == pytest.approx(expected, abs=1e-14)


@pytest.mark.slow
def test_code_for_a_processor_without_512_bit_vectors():
    text = """
from compute.test_cohesive_sums import *
case, reference = cracked((15, 7, 6))
for size in (1e-9, DEEP, 1):
    assert_matches(case, reference, noise(case, size))
"""
    script(text, env={"PDMPI_CPU": "generic"})
