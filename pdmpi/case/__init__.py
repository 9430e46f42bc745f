"""The validated description of a problem. Python and the case file use the same names."""

from pdmpi.core.schema.formula import Formula
from pdmpi.physics.contact.tables import Contact
from pdmpi.physics.contact.tool_table import Tool
from pdmpi.physics.heat.tables import Heat, Temperature

from .case import Case
from .law import make_law
from .nominal import nominal
from .tables.checkpoint import Checkpoint
from .tables.compute import Compute
from .tables.crack import Crack
from .tables.curves import TableFile
from .tables.domain import BodyFile, Domain
from .tables.exact import Exact
from .tables.loading import Constraint, Initial, Load
from .tables.material import Material
from .tables.output import FIELDS, Output, Probe
from .tables.solver import Solver
from .tables.time import Time
from .tables.zone import Zone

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
