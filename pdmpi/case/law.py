"""From a case's material to its bond law."""

from typing import Any

import numpy as np

from ..model import Law, make_stencil
from ..model.laws import MODELS
from .case import Case


def make_law(case: Case) -> Law:
    """The calibrated law, with its stencil."""
    domain, material = case.domain, case.material
    kind: Any = MODELS[material.model].law if isinstance(material.model, str) else material.model
    lattice = domain.dimension, domain.spacing, domain.horizon, domain.quadrature
    law = kind(material, make_stencil(*lattice, material.influence, getattr(kind, "moment", 1)))
    if material.irreversible and not np.isfinite(law.breaks_at):
        law.breaks_at = material.break_factor
    return law
