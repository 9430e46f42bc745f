"""The validated description of a problem. Python and the case file use the same names."""

from pdmpi.case.case import Case
from pdmpi.case.checkpoint import Checkpoint
from pdmpi.case.crack import Crack
from pdmpi.case.domain import BodyFile, Domain
from pdmpi.case.exact import Exact
from pdmpi.case.formula import Formula
from pdmpi.case.loading import Constraint, Initial, Load
from pdmpi.case.material import Material, Zone
from pdmpi.case.output import FIELDS, Output, Probe
from pdmpi.case.solver import Solver
from pdmpi.case.time import Time

__all__ = [
    "FIELDS",
    "BodyFile",
    "Case",
    "Checkpoint",
    "Constraint",
    "Crack",
    "Domain",
    "Exact",
    "Formula",
    "Initial",
    "Load",
    "Material",
    "Output",
    "Probe",
    "Solver",
    "Time",
    "Zone",
]
