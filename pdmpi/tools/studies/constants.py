"""The constants of the paper's estimates, for a cohesive material in the case's own units."""

from typing import NamedTuple

import numpy as np

from pdmpi.case import Case
from pdmpi.core.errors import CaseError
from pdmpi.materials import Law
from pdmpi.materials.dual import derivative
from pdmpi.materials.keys import is_state_based
from pdmpi.materials.models.cohesive.law import Cohesive
from pdmpi.materials.stencil import UNIT_BALL


class Constants(NamedTuple):
    """With F₁(r) = f(r²), and J̄_α the mean of J |ξ|^(−α) over the unit ball."""

    c1: float  # sup |F₁'|
    c2: float  # sup |F₁''|
    j_half: float
    j_one: float

    @property
    def c_bar(self) -> float:
        return self.c2 * self.j_one


def constants(law: Law) -> Constants:
    assert isinstance(law, Cohesive)
    potential, stencil, d = law.potential, law.stencil, law.stencil.dimension
    # F₁'(r) = 2 √(a f∞ unit) pull(p) and F₁''(r) = 2a pull'(p), where p = r √(a / (f∞ unit)).
    peak = np.sqrt(potential.critical / potential.unit)
    c1 = 2 * np.sqrt(law.slope * law.plateau * potential.unit) * potential.pull(peak)
    c2 = 2 * law.slope * abs(derivative(potential.pull)(peak * np.linspace(0, 20, 20001))).max()
    means = (stencil.integral(-a) * stencil.horizon ** (a - d) / UNIT_BALL[d] for a in (0.5, 1))
    return Constants(np.inf if not law.fails_in_compression else float(c1), float(c2), *means)


def require_the_papers_model(case: Case) -> None:
    material = case.material
    if material.model != "cohesive":
        name = material.model if isinstance(material.model, str) else "a law of your own"
        raise CaseError(
            f"material.model: the bound is proved for the cohesive model only, not for {name}."
            " Measure the error with `pdmpi converge` instead."
        )
    obstacles = {
        "material.irreversible: a force that drops as bonds break is not Lipschitz": material.irreversible,
        "material.surface_correction: it makes bonds stiffer than in bulk": material.surface_correction,
        "material.poisson_ratio: the constants are those of central forces": is_state_based(material),
        "zone: the constants are those of one material": case.zone,
        "time.scheme: static steps have no dynamics": case.time.scheme == "static",
    }
    for cause, present in obstacles.items():
        if present:
            raise CaseError(f"{cause}, so the bound does not apply. Measure the error with `pdmpi converge`.")
