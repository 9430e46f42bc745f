"""The analysis of Jha and Lipton as tools: convergence, error bounds, Hölder norms and local stability."""

from .tools.studies.bound import ErrorBound, error_bound
from .tools.studies.convergence import Convergence, converge
from .tools.studies.holder import Holder, holder_norm
from .tools.studies.stability import growth_factors

__all__ = ["Convergence", "ErrorBound", "Holder", "converge", "error_bound", "growth_factors", "holder_norm"]
