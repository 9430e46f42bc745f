"""The analysis of Jha and Lipton as tools: convergence, error bounds, Hölder norms and local stability."""

from .bound import ErrorBound, error_bound
from .convergence import Convergence, converge
from .holder import Holder, holder_norm
from .stability import growth_factors

__all__ = ["Convergence", "ErrorBound", "Holder", "converge", "error_bound", "growth_factors", "holder_norm"]
