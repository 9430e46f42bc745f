"""Peridynamic fracture on clusters. The names in `__all__` are the interface that releases keep working."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core import environment
from .core.errors import CaseError, CaseWarning, RunError, Stopped

if TYPE_CHECKING:
    from .case import (
        BodyFile,
        Case,
        Checkpoint,
        Compute,
        Constraint,
        Contact,
        Crack,
        Domain,
        Exact,
        Heat,
        Initial,
        Load,
        Material,
        Output,
        Probe,
        Solver,
        TableFile,
        Temperature,
        Time,
        Tool,
        Zone,
    )
    from .materials import Bond, Law, Moduli
    from .output.results import Results, Snapshot
    from .simulation import Simulation, run

__version__ = "0.1.0"
__all__ = [
    "BodyFile",
    "Bond",
    "Case",
    "CaseError",
    "CaseWarning",
    "Checkpoint",
    "Compute",
    "Constraint",
    "Contact",
    "Crack",
    "Domain",
    "Exact",
    "Heat",
    "Initial",
    "Law",
    "Load",
    "Material",
    "Moduli",
    "Output",
    "Probe",
    "Results",
    "RunError",
    "Simulation",
    "Snapshot",
    "Solver",
    "Stopped",
    "TableFile",
    "Temperature",
    "Time",
    "Tool",
    "Zone",
    "run",
]

environment.prepare_parallel_files()
if environment.launched_ranks() > 1:
    environment.limit_threads()


def __getattr__(name: str) -> Any:
    """Layers load when they are first used: a thousand ranks start from one file system."""
    for layer in ("case", "materials", "output.results", "simulation") if name in __all__ else ():
        if hasattr(module := import_module(f".{layer}", __name__), name):
            return getattr(module, name)
    raise AttributeError(f"module 'pdmpi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
