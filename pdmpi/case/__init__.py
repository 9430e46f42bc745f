"""The validated description of a problem. Python and the case file use the same names."""

from ..schema.formula import Formula
from .case import Case
from .checkpoint import Checkpoint
from .compute import Compute
from .contact import Contact
from .crack import Crack
from .domain import BodyFile, Domain
from .exact import Exact
from .heat import Heat, Temperature
from .law import make_law
from .loading import Constraint, Initial, Load
from .material import Material
from .nominal import nominal
from .output import FIELDS, Output, Probe
from .solver import Solver
from .tables import TableFile
from .time import Time
from .tool import Tool
from .zone import Zone

__all__ = [
    "FIELDS",
    "BodyFile",
    "Case",
    "Checkpoint",
    "Compute",
    "Constraint",
    "Contact",
    "Crack",
    "Domain",
    "Exact",
    "Formula",
    "Heat",
    "Initial",
    "Load",
    "Material",
    "Output",
    "Probe",
    "Solver",
    "TableFile",
    "Temperature",
    "Time",
    "Tool",
    "Zone",
    "make_law",
    "nominal",
]
