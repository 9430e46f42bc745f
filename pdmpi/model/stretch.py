"""A bond under finite deformation: its stretch, and its direction."""

import numpy as np

from .dual import shortcut
from .law import Bond, Value, dot


def stretch(bond: Bond) -> Value:
    """|ξ + η| / |ξ| − 1"""
    # |ξ + η|² − |ξ|² in this form keeps its digits when η is small.
    growth = dot([2 * xi + eta for xi, eta in zip(bond.xi, bond.eta, strict=True)], bond.eta)
    return shortcut(_stretch, growth * (1 / bond.length**2))


def along(bond: Bond, stretch: Value, tension: Value) -> list[Value]:
    """The vector of size tension·length that points along the deformed bond."""
    size = tension * shortcut(_shrinkage, stretch)
    return [size * (xi + eta) for xi, eta in zip(bond.xi, bond.eta, strict=True)]


def _stretch(growth: Value) -> Value:
    return growth / (1 + np.sqrt(1 + growth))


def _shrinkage(stretch: Value) -> Value:
    return 1 / (1 + stretch)
