"""The manual's table of thin layers: python scripts/layers.py"""

import pdmpi
from pdmpi.case import make_law
from pdmpi.materials.layers.laminate import Laminate

ROWS = {
    "2D, along an axis": (2, None, (0, 1)),
    "2D, at 45°": (2, None, (1, 1)),
    "2D, at a slope of 1 in 2": (2, None, (1, 2)),
    "2D, at a slope of 1 in 5": (2, None, (1, 5)),
    "2D `lps`, ν = 0.2": (2, 0.2, (0, 1)),
    "3D": (3, None, (0, 1)),
    "3D `lps`, ν = 0.15": (3, 0.15, (0, 1)),
    "3D `lps`, ν = 0.35": (3, 0.35, (0, 1)),
    "3D `lps`, ν = 0.45": (3, 0.45, (0, 1)),
}


def main() -> None:
    print("| 2, 4 and 8 nodes thick | along | along, if it cannot narrow | across | in shear |")
    print("|---|---|---|---|---|")
    for name, (d, poisson, normal) in ROWS.items():
        material = {"density": 1, "youngs_modulus": 1, "fracture_energy": 1} | {
            "plane": "stress" if d == 2 else None
        }
        material |= {"model": "lps", "poisson_ratio": poisson} if poisson else {}
        domain = {"lower": [0] * d, "upper": [20] * d, "spacing": 1, "horizon": 3}
        laminate = Laminate(make_law(pdmpi.Case(domain=domain, material=material, time={"end": 1})))
        rows = [
            (*laminate.ratios(n, 100, normal)[:2], *laminate.ratios(n, 0.01, normal)[2:]) for n in (2, 4, 8)
        ]
        cells = [", ".join(f"{ratio:.2f}" for ratio in column) for column in zip(*rows, strict=True)]
        print("|", " | ".join([name, cells[0], cells[1] * (d == 3), *cells[2:]]), "|")


if __name__ == "__main__":
    main()
