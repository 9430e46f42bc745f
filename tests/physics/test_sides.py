"""Mirror, periodic and absorbing sides. A mirror is held to the whole body, and a cell to closed forms."""

import numpy as np
import pytest

import pdmpi
from pdmpi.compute.llvm.kernels import sweep
from support.cases import box, finished, history
from support.near import near

MATERIALS = {
    "cohesive": {"material__irreversible": True, "material__break_factor": 2},
    "pmb": {"material__model": "pmb", "material__surface_correction": True},
    "lps": {"material__model": "lps", "material__poisson_ratio": 0.35},
    "quasi-brittle": {
        "material__model": "quasi-brittle",
        "material__tensile_strength": 2e-3,
        "material__poisson_ratio": 0.18,
    },
}
FIELDS = ("displacement", "damage", "stress", "strain")


def plate(d, **changes):
    """About the origin, with holes and inclusions: cracked aslant, and along y = 0 under pressure."""
    cracks = [
        [[-0.2, 0], [0.2, 0]],
        *([[x * 0.41, y * 0.22], [x * 0.52, y * 0.33]] for x in (-1, 1) for y in (-1, 1)),
    ]
    if d == 3:
        cracks = [[[*a, -1], [*b, -1], [*b, 1], [*a, 1]] for a, b in cracks]
    half, zero = [0.8, 0.5, 0.2][:d], [0] * (d - 2)
    return box(
        (32, 20, 8)[:d],
        domain__lower=[-length for length in half],
        domain__upper=half,
        domain__body="hypot(abs(x) - 0.62, y) > 0.09 and hypot(x, abs(y) - 0.3) > 0.07",
        zone=[{"region": "hypot(abs(x) - 0.25, abs(y) - 0.3) < 0.13", "youngs_modulus": 2, "density": 2}],
        crack=[{"points": points} for points in cracks],
        load=[
            {"region": "abs(y) > 0.499", "traction": [0, "1.2e-3 * sign(y) * t", *zero]},
            {"region": "abs(y) < 0.01 and abs(x) < 0.2", "pressure": "1e-3 * t"},
        ],
        time__end=2.5,
        time__step=0.0125,
        **changes,
    )


def compare(whole, part, where, within=1e-9):
    for name in FIELDS:
        expected = whole.field(name)
        assert abs(part.field(name) - expected[where]).max() <= within * abs(expected).max(), name


@pytest.mark.slow
@pytest.mark.parametrize(("d", "model"), [*((2, model) for model in MATERIALS), (3, "pmb")])
def test_a_mirrored_part_equals_the_whole_through_fracture(d, model):
    case = plate(d, **MATERIALS[model])
    lower, upper = [0, -0.5, 0][:d], [0.8, 0, 0.2][:d]
    sides = {"domain.lower": lower, "domain.upper": upper, "domain.symmetry": ["xmin", "ymax", "zmin"][:d]}
    quarter = case.replace(sides | {"crack": [case.crack[0], case.crack[3]]})
    whole, part = (finished(pdmpi.Simulation(c)) for c in (case, quarter))
    assert whole.measure()["cracked_area"] > 0.1 * 0.4 ** (d - 2)
    compare(whole, part, np.s_[4:, :10, 16:][3 - d :], 1e-6 if model == "quasi-brittle" else 1e-9)
    for column in ("kinetic", "potential", "fracture", "work"):
        assert 2**d * part.measure()[column] == pytest.approx(whole.measure()[column], rel=1e-6)


@pytest.mark.parametrize("boundary", ["taper", "clamped"])
def test_a_mirror_takes_the_place_of_a_taper_or_collar(boundary):
    case = box(
        (20, 16),
        domain__lower=[-0.5, 0],
        domain__upper=[0.5, 0.8],
        domain__boundary=boundary,
        initial__velocity=["1e-3 * sin(5 * x)", "1e-3 * y * cos(3 * x)"],
        load=[{"side": "ymax", "pressure": 1e-4}] * (boundary == "taper"),
    )
    half = case.replace({"domain.lower": [0, 0], "domain.symmetry": "xmin"})
    compare(*(finished(pdmpi.Simulation(c)) for c in (case, half)), np.s_[:, 10:])


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["static", "theta"])
def test_a_mirror_works_in_implicit_schemes(scheme):
    case = plate(2, material__fracture_energy=1.0, solver__tolerance=1e-11)
    case = case.replace({"time.scheme": scheme, "time.step": 1.25, "probe": [{"point": [0.4, 0]}]})
    half = case.replace({"domain.lower": [-0.8, 0], "domain.symmetry": "ymin"})
    whole, part = (finished(pdmpi.Simulation(c)) for c in (case, half.replace({"crack": case.crack[::2]})))
    compare(whole, part, np.s_[10:], 1e-7)
    assert part.measure()["probe_0_uy"] == pytest.approx(0, abs=1e-15)


@pytest.mark.slow
def test_the_linear_bulk_reads_the_images(monkeypatch):
    sides = {"domain__symmetry": ["ymin", "zmax"], "domain__periodic": "x", "time__end": 0.3}
    velocity = ["1e-4 * sin(2 * pi * x)", "1e-4 * y", "1e-4 * x * z"]
    case = box((20, 9, 7), **MATERIALS["quasi-brittle"], **sides, initial__velocity=velocity)
    plain = finished(pdmpi.Simulation(case))
    monkeypatch.setattr(sweep, "FEW_BONDS", 0)
    quick = finished(pdmpi.Simulation(case))
    assert quick.forces.bonds.bulk.linear.all()
    compare(plain, quick, ())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "scheme"), [("pmb", "verlet"), ("lps", "verlet"), ("quasi-brittle", "static")]
)
def test_a_periodic_cell_does_not_care_where_it_is_cut(model, scheme):
    """The hole, the inclusion and the crack are given once, and stick out of the second box."""
    cell = box(
        (24, 20),
        **MATERIALS[model],
        domain__periodic=["x", "y"],
        domain__mean_strain={"xx": "1e-3 * t", "yy": "1.5e-3 * t", "xy": "3e-4 * t"},
        domain__body="hypot(x - 0.3, y - 0.31) > 0.13",
        zone=[{"region": "hypot(x - 0.8, y - 0.4) < 0.17", "youngs_modulus": 3}],
        crack=[{"points": [[0.21, 0.61], [0.52, 0.78]]}],
        time={
            "scheme": scheme,
            "end": 3 if scheme == "verlet" else 0.8,
            "step": 0.01 if scheme == "verlet" else 0.2,
        },
        solver__tolerance=1e-11,
    )
    moved = cell.replace({"domain.lower": [0.35, 0.35], "domain.upper": [1.55, 1.35]})
    first, second = (finished(pdmpi.Simulation(c)) for c in (cell, moved))
    row = first.measure()
    assert row["cracked_area"] > 0
    assert row["work"] == pytest.approx(row["kinetic"] + row["potential"] + row["dissipated"], rel=0.02)
    for name in ("damage", "stress"):
        expected = np.roll(first.field(name), (-7, -7), (0, 1))
        assert abs(second.field(name) - expected).max() < 1e-6 * abs(expected).max()


@pytest.mark.slow
@pytest.mark.parametrize("model", MATERIALS)
@pytest.mark.parametrize("counts", [(9, 7), (5, 4, 1)])
def test_a_cell_gives_the_input_moduli(model, counts):
    """Hooke's law for E = 1, in plane strain or 3D. The cell may be thinner than the horizon."""
    d, ratio = len(counts), MATERIALS[model].get("material__poisson_ratio", 0.25)
    sides = {"domain__periodic": list("xyz"[:d]), "domain__mean_strain": {"xx": "1e-9 * t", "xy": "2e-9 * t"}}
    static = {"scheme": "static", "end": 1, "step": 1}
    cell = finished(
        pdmpi.Simulation(
            box(counts, **MATERIALS[model], **sides, time=static, probe={"point": [0.1, 0.15, 0.02][:d]})
        )
    )
    row, shear, lame = cell.measure(), 0.5 / (1 + ratio), ratio / (1 + ratio) / (1 - 2 * ratio)
    stresses = [1e9 * row[f"mean_stress_{pair}"] for pair in ("xx", "yy", "xy")]
    assert stresses == pytest.approx([lame + 2 * shear, lame, 4 * shear], rel=1e-6)
    assert 1e9 * row["probe_0_ux"] == pytest.approx(0.1 + 2 * 0.15)
    assert cell.field("strain")[..., 0, 1] == near(2e-9)


def test_a_cell_has_the_lattices_dispersion():
    """ω² = (c / ρ) Σ V (1 − cos k ξ_x) e_x² / |ξ| for PMB, summed here over the offsets within 3 spacings."""
    h, k, step = 0.05, 2 * np.pi * 3, 0.002
    material = {"model": "pmb", "density": 1, "micromodulus": 900, "critical_stretch": 1}
    case = box(
        (20, 4), material=material, domain__periodic="x,y", domain__quadrature="midpoint", time__step=step
    )
    i, j = (index.ravel() for index in np.indices((7, 7)) - 3)
    i, r = (values[(np.hypot(i, j) > 0) & (np.hypot(i, j) <= 3)] for values in (i, np.hypot(i, j)))
    omega = np.sqrt(900 * h * np.sum((1 - np.cos(k * h * i)) * i**2 / r**3))
    stepped = 2 / step * np.arcsin(omega * step / 2)  # as Verlet's scheme has it
    wave = pdmpi.Simulation(case.replace({"initial.displacement": [f"1e-10 * sin({k} * x)", 0]}))
    start = wave.field("displacement")
    assert abs(finished(wave).field("displacement") - start * np.cos(stepped)).max() < 1e-16


def reflected(wave, **changes):
    """The share of its energy that is left once a pulse, 40 spacings long, has met the side."""
    speed, pulse = {"P": 1.2, "S": 0.4}[wave] ** 0.5, "1e-6 * exp(-((x - 3) / 0.5)**2)"
    slope = f"{speed} * 8 * (x - 3) * {pulse}"
    order = 1 if wave == "P" else -1
    initial = {"displacement": [pulse, 0][::order], "velocity": [slope, 0][::order]}
    sides = {"domain__periodic": "y", "domain__absorbing": "xmax"}
    rows = history(
        pdmpi.Simulation(box((120, 4), **sides, initial=initial, time__end=5.5 / speed, **changes))
    )
    energy = rows["kinetic"] + rows["potential"]
    assert energy[-1] + rows["dissipated"][-1] == near(energy[0], 0.02)
    return energy[-1] / energy[0]


@pytest.mark.parametrize("wave", ["P", "S"])
@pytest.mark.parametrize(
    "changes", [{}, MATERIALS["pmb"], {"time__scheme": "theta"}], ids=["cohesive", "pmb", "theta"]
)
def test_an_absorbing_side_returns_under_a_hundredth_head_on(wave, changes):
    assert reflected(wave, **changes) < 0.01


@pytest.mark.slow
def test_a_body_meets_its_image_as_it_would_its_twin():
    twins = box(
        (40, 10),
        material__model="pmb",
        material__fracture_energy=1,
        domain__lower=[-1, 0],
        domain__upper=[1, 0.5],
        domain__body="abs(x) > 0.1 + 0.2 * abs(y - 0.2)",
        initial__velocity=["-0.05 * sign(x)", 0],
        contact={"friction": 0.3},
        time__end=5,
    )
    half = twins.replace({"domain.lower": [0, 0], "domain.symmetry": "xmin"})
    whole, part = (finished(pdmpi.Simulation(c)) for c in (twins, half))
    assert part.measure()["momentum_x"] > 0
    compare(whole, part, np.s_[:, 20:], 1e-6)


@pytest.mark.slow
def test_contact_wraps():
    """Equal bars swap their velocities, though they meet only across the side."""
    bars = box(
        (40, 6),
        material__model="pmb",
        material__fracture_energy=1,
        domain__periodic="x,y",
        domain__body="0.1 < x < 0.7 or 1.3 < x < 1.9",
        initial__velocity=["0.04 * (x > 1)", 0],
        contact={},
        time__end=8,
    )
    pieces = finished(pdmpi.Simulation(bars)).fragments()
    assert pieces["vx"] == pytest.approx([0.04, 0], abs=0.003)


@pytest.mark.slow
def test_a_mean_strain_presses_grains_together():
    """Slabs with gaps of 0.1 in each 1. Then σ = M (ε − 0.1) / 0.9, less what the contact yields."""
    cell = box(
        (20, 4),
        material__model="pmb",
        material__damping=3,
        material__fracture_energy=10,
        material__surface_correction=True,
        domain__periodic="x,y",
        domain__body="0.05 < x < 0.95",
        domain__mean_strain={"xx": "-0.13 * min(t / 10, 1)"},
        contact={},
        time__end=16,
    )
    row = finished(pdmpi.Simulation(cell)).measure()
    assert row["mean_stress_xx"] == pytest.approx(-1.2 * 0.03 / 0.9, rel=0.15)
    assert row["work"] == pytest.approx(row["kinetic"] + row["potential"] + row["dissipated"], rel=0.02)


@pytest.mark.parametrize(
    "shape",
    [
        {"shape": "sphere", "centre": [0, 0.71], "radius": 0.2},
        {"shape": "plane", "centre": [0.3, 0.51], "normal": [0, -1]},
    ],
)
def test_a_free_tool_on_a_mirror_is_halved_with_the_body(shape):
    ball = shape | {"mass": 0.3, "velocity": [0, -0.02]}
    case = box(
        (20, 10),
        material__fracture_energy=1,
        domain__lower=[-0.5, 0],
        domain__upper=[0.5, 0.5],
        tool=ball,
        time__end=3,
    )
    half = case.replace({"domain.lower": [0, 0], "domain.symmetry": "xmin"})
    compare(*(finished(pdmpi.Simulation(c)) for c in (case, half)), np.s_[:, 10:])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"domain__periodic": "z"}, "no z in 2D"),
        ({"domain__periodic": "x", "domain__symmetry": "xmin"}, "one kind"),
        ({"domain__mean_strain": {"xy": 1e-3}, "domain__periodic": "x"}, "periodic in x and y"),
        ({"domain__absorbing": "xmax", "time__scheme": "static"}, "no waves"),
        ({"domain__symmetry": "ymin", "load": {"side": "ymin", "pressure": 1}}, "no surface"),
    ],
)
def test_sides_that_make_no_sense_are_refused(changes, words):
    with pytest.raises(pdmpi.CaseError, match=words):
        box(**changes)


@pytest.mark.parametrize("middle", [0.5, 0])
def test_values_wrap_with_their_region(middle):
    """A parabola of height 1 and width 0.4 has the area 0.8 / 3."""
    patch = {"region": f"abs(x - {middle}) < 0.2"}
    bump = f"(1 - ((x - {middle}) / 0.2)**2)"
    load = patch | {"side": "ymin", "pressure": f"1e-5 * {bump}"}
    case = box(domain__periodic="x", load=load, zone=patch | {"density": f"1 + {bump}"})
    cell = finished(pdmpi.Simulation(case))
    assert cell.measure()["momentum_y"] == pytest.approx(1e-5 * 0.8 / 3, rel=0.01)
    assert cell.field("density").mean() == pytest.approx(1 + 0.8 / 3, rel=0.01)
