"""From a case's material to its bond law."""

from typing import Any

from ..case import Case
from .cohesive import Cohesive
from .law import Law
from .lps import LPS
from .pmb import PMB
from .stencil import make_stencil

LAWS: dict[str, type[Law]] = {"cohesive": Cohesive, "pmb": PMB, "lps": LPS}


def make_law(case: Case) -> Law:
    """The calibrated law, with its stencil."""
    material = case.material
    kind: Any = LAWS[material.model] if isinstance(material.model, str) else material.model
    assert material.influence is not None
    return kind(material, make_stencil(case.domain, material.influence, getattr(kind, "moment", 1)))
