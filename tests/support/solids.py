"""Specimens of the correspondence model, with a spacing of 1 unless they say otherwise."""

import numpy as np

import pdmpi

from .cases import finished, history, nodes

STEEL = {"youngs_modulus": 200.0, "poisson_ratio": 0.3}
LAMINA = {"youngs_modulus": [181.0, 10.3], "shear_modulus": 7.17, "poisson_ratio": 0.28}
PLY = {
    "youngs_modulus": [181.0, 10.3, 10.3],
    "shear_modulus": [7.17, 7.17, 3.5],
    "poisson_ratio": [0.28, 0.28, 0.4],
}


def solid(counts, material, plane="stress", steps=1, domain=(), spacing=1.0, **tables):
    """A box from the origin, loaded statically up to t = 1."""
    box = {"lower": [0] * len(counts), "upper": [spacing * n for n in counts]}
    flat = {"plane": plane} if len(counts) == 2 else {}
    return pdmpi.Case(
        domain=box | {"spacing": spacing, "horizon": 3 * spacing} | dict(domain),
        material={"model": "correspondence", "density": 1.0} | flat | material,
        **{"time": {"end": 1, "step": 1 / steps, "scheme": "static"}} | tables,
    )


def pulled(stress, axis=0, d=2):
    """Equal and opposite tractions on two sides. `stress` is a number or an expression."""
    return [
        {
            "side": "xyz"[axis] + end,
            "traction": [f"{sign} * ({stress})" if a == axis else 0 for a in range(d)],
        }
        for end, sign in (("min", -1), ("max", 1))
    ]


def cell(material, strain, d=2, plane="stress", steps=1, **tables):
    """A periodic cell under a mean strain."""
    domain = {"periodic": ",".join("xyz"[:d]), "mean_strain": strain}
    return solid([8] * d, material, plane, steps, domain, **tables)


def imbalance(history):
    """The most that the ledger fails to close by, as a share of the largest work or energy."""
    held = history["kinetic"] + history["potential"]
    gap = held + history["dissipated"] - history["work"]
    return np.ptp(gap) / max(abs(history["work"]).max(), held.max())


def solved(case):
    return finished(pdmpi.Simulation(case))


def cantilever(poisson, plane):
    """The tip's deflection over Timoshenko's, for a beam 10 nodes deep. Its load is 10⁻⁵."""
    held = [{"region": "x < 2", "displacement": [0, 0]}]
    load = [{"side": "xmax", "traction": [0, "1e-6 * t"]}]
    beam = solid(
        [102, 10], {"youngs_modulus": 1.0, "poisson_ratio": poisson}, plane, constraint=held, load=load
    )
    young, shear, length, x = 1 / (1 - poisson**2 * (plane == "strain")), 0.5 / (1 + poisson), 100, 99.5
    expected = 1e-5 * (x**2 * (3 * length - x) / 6 / (young * 1000 / 12) + x / (5 / 6 * 10 * shear))
    return solved(beam).field("displacement")[:, -1, 1].mean() / expected


def lamina_stiffness(degrees):
    """Q̄ of `LAMINA` in Voigt's notation, from any text on lamination theory."""
    (along, across), shear, poisson = LAMINA.values()
    compliance = [[1 / along, -poisson / along, 0], [-poisson / along, 1 / across, 0], [0, 0, 1 / shear]]
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]])
    return turn.T @ np.linalg.inv(compliance) @ turn


def lekhnitskii(x, y, radius, degrees):
    """σxx, σyy, σxy round a hole in an endless lamina under σxx = 1 (Lekhnitskii, Anisotropic Plates)."""
    a = np.linalg.inv(lamina_stiffness(degrees))
    roots = np.roots([a[0, 0], -2 * a[0, 2], 2 * a[0, 1] + a[2, 2], -2 * a[1, 2], a[1, 1]])
    stress, roots = np.array([1 + 0 * x, 0 * x, 0 * x]), roots[roots.imag > 0]
    for own, other in (roots, roots[::-1]):
        z = x + own * y
        root = np.sqrt(z * z - radius**2 * (1 + own**2))
        root = np.where(abs(z + root) >= abs(z - root), root, -root)
        slope = 0.5j * radius**2 * (1 - 1j * own) / (own - other) / ((z + root) * root)
        stress += 2 * np.real([own**2 * slope, slope, -own * slope])
    return stress


def holed_lamina(degrees, radius, side):
    """The computed σxx, Lekhnitskii's, and the nodes' depths under the rim. The sides carry his tractions."""

    def traction(sign, rows):
        return lambda x, y, t: sign * t * lekhnitskii(x - side / 2, y - side / 2, radius, degrees)[rows]

    loads = [
        {"side": axis + end, "traction": traction(sign, rows)}
        for axis, rows in (("x", [0, 2]), ("y", [2, 1]))
        for end, sign in (("min", -1), ("max", 1))
    ]
    body = {"body": f"hypot(x - {side / 2}, y - {side / 2}) > {radius}"}
    case = solid([side] * 2, LAMINA | {"fibre_angle": degrees}, domain=body, load=loads)
    x, y = np.moveaxis(nodes(case) - side / 2, -1, 0)
    return (
        solved(case).field("stress")[..., 0, 0],
        lekhnitskii(x, y, radius, degrees)[0],
        np.hypot(x, y) - radius,
    )


def laminate(angles, layers):
    """σxx through the plies of an endless plate with the mean strain that σxx = 1 gives; and the theory's."""
    plies = [{"region": f"z > {n * layers}", "fibre_angle": angle} for n, angle in enumerate(angles)]
    stiffnesses = np.array([lamina_stiffness(angle) for angle in angles])
    strain = np.linalg.solve(stiffnesses.mean(axis=0), [1, 0, 0])
    mean = {pair: f"{part} * t" for pair, part in zip(("xx", "yy", "xy"), strain * [1, 1, 0.5], strict=True)}
    domain = {"periodic": "x,y", "mean_strain": mean}
    case = solid(
        [8, 8, layers * len(angles)], PLY | {"fibre_angle": angles[0]}, domain=domain, zone=plies[1:]
    )
    return solved(case).field("stress")[:, 0, 0, 0, 0], (stiffnesses @ strain)[:, 0].repeat(layers)


def cylinder(inner, strains, steps):
    """The pressure over (2/√3) σ_y ln 2 in a thick ring whose bore is stretched by so many yield strains.

    A quarter is driven by its innermost nodes, as if it kept its volume. The pressure is their force on it,
    with the hoop force in them, over the bore's radius.
    """
    bore, travel = f"hypot(x, y) < {inner + 1}", f"{strains * 1e-3 * inner**2} * t / (x^2 + y^2)"
    case = solid(
        [2 * inner] * 2,
        {"youngs_modulus": 1e3, "poisson_ratio": 0.3, "yield_stress": 1.0},
        "strain",
        steps,
        {"body": f"{inner} < hypot(x, y) < {2 * inner}", "symmetry": "xmin,ymin"},
        constraint=[{"name": "bore", "region": bore, "displacement": [f"x * {travel}", f"y * {travel}"]}],
    )
    rows = history(pdmpi.Simulation(case))
    return rows["reaction_bore_x"] / inner / (2 / 3**0.5 * np.log(2)), rows


def strip(ratio, poissons, along):
    """σxx through two layers in plane strain, pulled `along` them or across; and the closed form."""
    moduli, other = np.array([1.0, ratio]), {"youngs_modulus": float(ratio), "poisson_ratio": poissons[1]}
    material = {"youngs_modulus": 1.0, "poisson_ratio": poissons[0]}
    if along:
        domain = {"periodic": "x", "mean_strain": {"xx": "1e-3 * t"}}
        case = solid([8, 24], material, "strain", 1, domain, zone=[{"region": "y > 12"} | other])
        return solved(case).field("stress")[:, 0, 0, 0], (1e-3 * moduli / (1 - np.square(poissons))).repeat(
            12
        )
    case = solid(
        [24, 8],
        material,
        "strain",
        1,
        {"periodic": "y"},
        zone=[{"region": "x > 12"} | other],
        load=pulled("t"),
    )
    return solved(case).field("stress")[0, :, 0, 0], np.ones(24)


def necking(radius):
    """The peak force on a round bar over its area, and Considère's. An eighth is modelled."""
    curve = "0.45 + 0.265 * (1 - exp(-16.93 * plastic_strain)) + 0.12924 * plastic_strain"  # Simo's steel
    length, plastic = 4 * radius, np.linspace(0, 0.3, 3001)
    case = solid(
        [length, radius, radius],
        STEEL | {"yield_stress": curve, "deformation": "finite"},
        steps=16,
        domain={"body": f"hypot(y, z) < {radius}", "symmetry": "xmin,ymin,zmin"},
        constraint=[
            {"name": "end", "region": f"x > {length - 1}", "displacement": {"x": f"{0.15 * length} * t"}}
        ],
    )
    simulation, flow = pdmpi.Simulation(case), 0.45 - 0.265 * np.expm1(-16.93 * plastic) + 0.12924 * plastic
    area = simulation.field("material")[..., 0].sum()
    return history(simulation)["reaction_end_x"].max() / area, (flow * np.exp(-plastic - flow / 200)).max()


def slanted_crack(material, degrees):
    """The last row and the simulation of a notched bar that lies at a slant, and is pulled slowly apart."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    along, across = f"((x - 30) * {c} + (y - 30) * {s})", f"((y - 30) * {c} - (x - 30) * {s})"
    bar = f"abs({along}) < 22 and abs({across}) < 12 and not (abs({along}) < 1.6 and abs({across}) > 8)"
    grips = [
        {"region": f"{along} < -19", "displacement": [0, 0]},
        {"region": f"{along} > 19", "displacement": [f"{4e-5 * c} * t", f"{4e-5 * s} * t"]},
    ]
    case = solid(
        [60, 60], material | {"damping": 0.01}, domain={"body": bar}, constraint=grips, time={"end": 3000}
    )
    return (simulation := solved(case)).measure(), simulation


def busy():
    """A plate of two metals and a polymer, with a hole and a crack, which flows, warms up and tears."""
    metal = {"yield_stress": "(0.4 + plastic_strain^0.5) * (1 - temperature / 50)", "deformation": "finite"}
    metal |= {"failure_strain": "0.1 * exp(-triaxiality)", "fracture_energy": 0.05}
    thermal = {"thermal_expansion": 1e-4, "conductivity": 0.01, "heat_capacity": 0.01}
    zones = [
        {"region": "y > 14", "youngs_modulus": 70, "poisson_ratio": 0.35},
        {"region": "x > 42", "relaxation": [[0.5, 1]], "can_fail": False},
    ]
    return solid(
        [48, 20],
        STEEL | metal | thermal,
        domain={"body": "hypot(x - 20.5, y - 10.5) > 4.05"},
        zone=zones,
        crack=[{"points": [[20, -1], [20, 3]]}],
        temperature={"initial": 0},
        contact={},
        initial={"velocity": ["0.012 * (x - 24)", 0]},
        constraint=[{"region": "abs(x - 24) > 22", "velocity": {"x": "0.012 * (x - 24)"}}],
        time={"end": 8, "step": 0.01},
        output={
            "fields": ["displacement", "stress", "plastic_strain", "damage"],
            "snapshots": 4,
            "history": 40,
        },
    )
