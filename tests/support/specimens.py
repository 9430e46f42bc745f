"""Static fracture tests in plane stress. The spacing and Young's modulus are 1."""

import numpy as np

import pdmpi

from .cases import box, nodes
from .cohesive_crack import beam, griffith_load

ENERGY = 1e-6  # so small that no model's strains are large


def _static(counts, ratio, material, **changes):
    material = {"density": 1.0, "youngs_modulus": 1.0, "fracture_energy": ENERGY} | material
    changes.setdefault("time", {"scheme": "static", "end": 1.0, "step": 0.01})
    plane = {"plane": "stress"} if len(counts) == 2 else {}
    return box(counts, ratio, 1.0, material=material | plane, **changes)


def bar(counts, ratio, material, travel, steps=100, **changes):
    """Pulled along x by frictionless grips, whose neighbourhood cannot fail."""
    grip, middle = np.ceil(ratio), counts[0] / 2
    return _static(
        counts,
        ratio,
        material,
        constraint=[
            {"region": f"x < {grip}", "displacement": {"x": 0}},
            {"name": "grip", "region": f"x > {counts[0] - grip}", "displacement": {"x": travel}},
        ],
        time={"scheme": "static", "end": 1.0, "step": 1 / steps},
        **{"zone": [{"region": f"abs(x - {middle}) > {middle - 2 * grip}", "can_fail": False}]} | changes,
    )


def notched_beam(depth, ratio, material, travel):
    """The span is four depths, and the notch half of one. Each support is one node, so it clamps nothing."""
    middle, span = 2 * depth + 4, 4 * depth + 1
    at_supports = f"abs(abs(x - {middle}) - {span / 2})"
    return _static(
        (2 * middle, depth),
        ratio,
        material,
        crack=[{"points": [[middle, 0], [middle, depth / 2]]}],
        zone=[{"region": f"abs(x - {middle}) > {depth}", "can_fail": False}],
        constraint=[
            {"region": f"{at_supports} < 0.5 and y < 1", "displacement": {"y": 0}},
            {
                "name": "grip",
                "region": f"abs(x - {middle}) < 1 and y > {depth - 1}",
                "displacement": {"y": f"-({travel})"},
            },
        ],
    )


def griffith_load_of_beam(depth):
    return griffith_load(depth, 4 * depth + 1, depth / 2, 1.0, ENERGY)


def cantilevers(arm, ratio, material, travel):
    """A double cantilever beam, whose crack reaches three arm depths beyond the pins."""
    pins = [(f"y > {1.5 * arm} and y < {1.5 * arm + 1}", 1), (f"y < {arm / 2} and y > {arm / 2 - 1}", -1)]
    return _static(
        (6 * arm, 2 * arm),
        ratio,
        material,
        crack=[{"points": [[0, arm], [3 * arm + 4, arm]]}],
        zone=[{"region": f"x < {2 * arm}", "can_fail": False}],
        constraint=[
            {
                "name": name,
                "region": f"abs(x - 4.5) < 0.5 and {rows}",
                "displacement": {"y": f"{sign}*({travel})"},
            }
            for name, (rows, sign) in zip(("grip", "other"), pins, strict=True)
        ],
    )


def griffith_load_of_cantilevers(arm):
    """Kanninen (1973): K = 2√3 P (a + 0.64 h) / h^1.5."""
    return ENERGY**0.5 * arm**1.5 / (12**0.5 * (3 * arm - 0.5 + 0.64 * arm))


def followed(case, down_to):
    """The history until the grip's load has fallen to a share of its peak. `load` is that load's size."""
    simulation, rows = pdmpi.Simulation(case), []
    while True:
        row = simulation.measure()
        forces = [value for name, value in row.items() if name.startswith("reaction_grip")]
        rows.append(row | {"load": np.linalg.norm(forces)})
        if simulation.finished or rows[-1]["load"] < down_to * max(row["load"] for row in rows):
            return {name: np.array([row[name] for row in rows]) for name in rows[0]}
        simulation.step()


def relative_peak(specimen, size, ratio, material, expected, pace=1):
    """The peak over `expected`. The first step goes to three quarters of it, and the others add `pace`%."""
    trial = pdmpi.Simulation(specimen(size, ratio, material, "1e-6"))
    travel = 1e-6 * expected / abs(trial.measure()["reaction_grip_y"])
    return (
        followed(specimen(size, ratio, material, f"{travel} * (0.75 + {pace} * t)"), 0.97)["load"].max()
        / expected
    )


def concrete(length, **more):
    """A quasi-brittle material whose E G_c / f_t² is so many spacings."""
    return {"model": "quasi-brittle", "tensile_strength": (ENERGY / length) ** 0.5} | more


def slanted_bar(length, width, ratio, material, travel, steps=100):
    """A bar along the lattice's diagonal, with grips that pull along it and let it contract."""
    side, middle = round((length + width) / 2**0.5 / 2) * 2 + 2, "- {0}".format
    along, across = f"((x + y {middle(side)}) / sqrt(2))", "((y - x) / sqrt(2))"
    contraction = material.get("poisson_ratio", 1 / 3)
    stretched = [
        f"({travel}) / {length} * ({along} + {sign} * {contraction} * {across}) / sqrt(2)" for sign in (1, -1)
    ]
    return _static(
        (side, side),
        ratio,
        material,
        domain__body=f"abs({along}) < {length / 2 + ratio} and abs({across}) < {width / 2}",
        zone=[{"region": f"abs({along}) > {length / 2 - 2 * ratio}", "can_fail": False}],
        constraint=[
            {"name": name, "region": f"{sign} * {along} > {length / 2}", "displacement": stretched}
            for name, sign in (("grip", 1), ("other", -1))
        ],
        time={"scheme": "static", "end": 1.0, "step": 1 / steps},
    )


def notched_disc(ratio, material, degrees):
    """How far a mode I crack strays from its notch, in degrees; and K / K_c once it has grown by a horizon.

    The rim of a disc follows Williams's field, so slowly that the damped motion is all but static.
    """
    radius, turn = 8.0 * ratio, np.radians(degrees)
    cos, sin, middle, end = np.cos(turn), np.sin(turn), 9 * ratio, 100 * radius
    x, y = f"(x - {middle})", f"(y - {middle})"
    angle = f"atan2({cos} * {y} - {sin} * {x}, {cos} * {x} + {sin} * {y})"
    size = f"4 / 3 * sqrt({ENERGY} * hypot({x}, {y}) / (2 * pi)) * (2 - cos({angle}))"  # at K_c, for ν = 1/3
    start, rate = (
        [f"{factor} * {size} * {part}({angle} / 2 + {turn})" for part in ("cos", "sin")]
        for factor in (0.6, 2 / end)
    )
    case = _static(
        (2 * middle, 2 * middle),
        ratio,
        material | {"damping": 3 / radius},
        crack=[{"points": [[middle * (1 - 2 * cos), middle * (1 - 2 * sin)], [middle, middle]]}],
        constraint=[{"region": f"hypot({x}, {y}) > {radius}", "velocity": rate}],
        initial={"displacement": start},
        zone=[{"region": f"hypot({x}, {y}) > {radius - 2 * ratio}", "can_fail": False}],
        time={"end": end},
    )
    simulation, load = pdmpi.Simulation(case), None
    while (area := simulation.measure()["cracked_area"]) < 4.5 * ratio and not simulation.finished:
        if area > ratio and load is None:
            load = 0.6 + 2 * simulation.time / end
        for _ in range(10):
            simulation.finished or simulation.step()
    place = (nodes(case) - middle) @ [1, 1j] * np.exp(-1j * turn)
    weights = simulation.field("damage") * (abs(abs(place) - 3 * ratio) < ratio / 2) * (place.real > 0)
    return np.degrees(np.angle(np.sum(weights * place))), load


def torn_history(counts, material, down_to=1e-3):
    """Of a bar that is pulled apart. A slice is 1% weaker, lest two mirrored cracks open."""
    strength, middle = material["tensile_strength"], counts[0] / 2
    travel = f"{1.6 * strength * counts[0]} * min(t / 0.3, 1) + {20 * ENERGY / strength} * max(t - 0.3, 0)**2"
    case = bar(counts, 3, material, travel, 60)
    weak = {"region": f"abs(x - {middle}) < 2", "tensile_strength": 0.99 * strength}
    return followed(case.replace({"zone": [*case.zone, weak]}), down_to)


def torn_bar(counts, material, down_to=1e-3):
    """Its peak over f_t, and its work over G_c."""
    rows, area = torn_history(counts, material, down_to), np.prod(counts[1:])
    return rows["load"].max() / (area * material["tensile_strength"]), rows["work"][-1] / (area * ENERGY)


def beam_peaks(depth, material):
    """Of a notched beam, and of a cohesive crack in finite elements."""
    constants = material.get("poisson_ratio", 1 / 3), material["tensile_strength"], ENERGY
    curve, rows = material.get("softening_curve", "exponential"), max(100, 2 * depth)
    expected = beam(depth, 4 * depth, 4 * depth + 8, depth / 2, 1.0, *constants, curve, rows)[1].max()
    expected *= 4 * depth / (4 * depth + 1)
    return expected * relative_peak(notched_beam, depth, 3, material, expected, 3), expected


def long_bar(follow, through="grip", length=300, width=8, weak=4, **changes):
    """Six times as long as E G_c / f_t², so it snaps back. A gauge spans its weak slice."""
    material, middle = concrete(length / 6, poisson_ratio=0), length / 2
    strength = material["tensile_strength"]
    case = bar(
        (length + 6, width),
        3,
        material | {"tensile_strength": 2 * strength},
        "pull",
        40,
        controls={"pull": 0},
        gauge=[{"name": "slice", "points": [[middle - 3, width / 2], [middle + 9, width / 2]]}],
        follow={"control": "pull"} | follow,
    )
    zone = {"region": f"abs(x - {middle + 3}) < {weak / 2}", "tensile_strength": strength}
    changes |= {"zone": [*case.zone, zone], "domain.periodic": ["y"], "material.surface_correction": True}
    if through == "load":
        changes |= {"constraint": case.constraint[:1], "load": [{"side": "xmax", "traction": ["pull", 0]}]}
    return case.replace(changes | {"constraint.0.name": "base"})
