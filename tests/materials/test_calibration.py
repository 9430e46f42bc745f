"""The cohesive model delivers the E and G_c that were asked for. Expected values are linear elasticity's."""

import numpy as np
import pytest

import pdmpi
from pdmpi.case import make_law
from support import brute
from support.cases import box, displaced, nodes

# With E = 1, (λ + 2μ, μ): ν is 1/3 in plane stress, and otherwise 1/4.
MODULI = {"stress": (9 / 8, 3 / 8), "strain": (6 / 5, 2 / 5), None: (6 / 5, 2 / 5)}


def centre_force(case, displacement):
    force = displaced(case, 1e-9 * displacement).field("force") / 1e-9
    return force[tuple(count // 2 for count in force.shape[:-1])]


def measured_moduli(case):
    """For u = (x²/2, 0, 0) the force along x is λ + 2μ; for u = (y²/2, 0, 0) it is μ."""
    x, along_x = nodes(case), np.eye(case.dimension)[0]
    return tuple(centre_force(case, x[..., [axis]] ** 2 / 2 * along_x)[0] for axis in (0, 1))


@pytest.mark.parametrize(
    ("plane", "influence", "potential"),
    [
        ("stress", "linear", "exponential"),
        ("strain", "gaussian", "rational"),
        (None, "linear", "exponential"),
        (None, "constant", "rational"),
    ],
)
def test_matched_weights_give_the_moduli(plane, influence, potential):
    changes = {"material__influence": influence, "material__potential": potential}
    case = box((9, 9) if plane else (9, 9, 9), material__plane=plane, **changes)
    assert measured_moduli(case) == pytest.approx(MODULI[plane], rel=1e-6)


def test_slope_and_plateau_give_the_moduli_of_their_formula():
    """μ = λ = 2 a M / (d + 2), with M = ∫ s² (1 − s) ds = 1/12."""
    own = {"youngs_modulus": None, "fracture_energy": None, "plane": None, "slope": 6.0, "plateau": 1e-4}
    case = box((9, 9), **{f"material__{key}": value for key, value in own.items()})
    assert measured_moduli(case) == pytest.approx((3 / 4, 1 / 4), rel=1e-6)


@pytest.mark.parametrize(("counts", "ratio"), [((9, 9), 3), ((9, 9), 2.6), ((9, 9, 9), 2.3)])
def test_partial_volumes_fill_the_horizon(counts, ratio):
    """With the node's own cell, they add up to the volume of the ball."""
    case = box(counts, ratio, 1.0, domain__quadrature="partial-volume", material__influence="constant")
    volume = brute.BALL[len(counts)] * ratio ** len(counts)
    assert make_law(case).stencil.weights.sum() + 1 == pytest.approx(volume, rel=1e-7)


@pytest.mark.slow
def test_partial_volumes_approach_the_moduli():
    cases = (box((2 * n + 3,) * 2, n, domain__quadrature="partial-volume") for n in (3, 6, 12))
    errors = [abs(np.divide(measured_moduli(case), MODULI["strain"]) - 1).max() for case in cases]
    assert errors[0] > 2 * errors[1] > 4 * errors[2]


@pytest.mark.parametrize(
    ("d", "ratio", "within"), [(2, 3, 0.055), (2, 4, 0.035), (2, 8, 0.01), (3, 3, 0.055)]
)
def test_a_jump_costs_the_fracture_energy(d, ratio, within):
    """Along an axis the lattice is 5% low at ε = 3h, 2 to 3% at 4h and under 1% at 8h."""
    side = 2 * ratio + 2
    case = box((side,) * d, ratio)
    jump = (nodes(case)[..., [1]] > side * 0.05 / 2) * np.eye(d)[1]
    density = displaced(case, jump).field("energy_density")
    column = density[..., side // 2] if d == 2 else density[side // 2, :, side // 2]
    assert column.sum() * 0.05 == pytest.approx(case.material.fracture_energy, rel=within)


@pytest.mark.parametrize("plane", ["stress", None])
@pytest.mark.parametrize("wave", ["pressure", "shear"])
def test_a_long_pulse_travels_at_the_wave_speed(plane, wave):
    """A plane wave along x, 9 spacings in half-width."""
    moving, speed = "xy"[wave == "shear"], MODULI[plane][wave == "shear"] ** 0.5
    d, wide, time = 2 if plane else 3, 60, 16 / speed
    pulse = "1e-8 * exp(-((x - 30) / 9)**2)"
    along = np.array(list("xyz"[:d])) == moving
    case = box(
        (84, *[2 * wide if plane else wide] * (d - 1)),
        spacing=1.0,
        material__plane=plane,
        initial__displacement=[pulse if own else 0 for own in along],
        initial__velocity=[f"{speed} * 2 * (x - 30) / 81 * {pulse}" if own else 0 for own in along],
        time__end=time,
    )
    simulation = pdmpi.Simulation(case)
    while not simulation.finished:
        simulation.step()
    u = simulation.field("displacement")[..., "xy".index(moving)]
    line = u[tuple(count // 2 for count in u.shape[:-1])]  # no wave from the sides has got here
    top = np.argmax(line)
    peak = np.roots(np.polyder(np.polyfit([-1, 0, 1], np.log(line[top - 1 : top + 2]), 2)))[0] + top + 0.5
    assert (peak - 30) / time == pytest.approx(speed, rel=0.02)


@pytest.mark.parametrize(
    ("potential", "cause"),
    [
        (lambda q: np.log1p(q), "without bound"),
        (lambda q: 1 + q / (1 + q), r"f\(0\) = 0"),
        (lambda q: (q + 9 * q * q) / (1 + q + 9 * q * q), "concave"),
        (lambda q: q if q < 1 else 1, "material.potential"),
    ],
)
def test_a_potential_that_cannot_serve_is_refused(potential, cause):
    with pytest.raises(pdmpi.CaseError, match=cause):
        pdmpi.Simulation(box(material__potential=potential))
