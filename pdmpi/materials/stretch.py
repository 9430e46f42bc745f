"""A bond under finite deformation. Its Green strain needs no root, and the rest are functions of that."""

import numpy as np

from .dual import shortcut
from .law import Bond, Value, dot


def green_strain(bond: Bond) -> Value:
    """(|ξ + η|² − |ξ|²) / 2|ξ|², in a form that keeps its digits when η is small."""
    growth = dot([2 * xi + eta for xi, eta in zip(bond.xi, bond.eta, strict=True)], bond.eta)
    return growth * (0.5 / bond.length**2)


def stretch(green: Value) -> Value:
    """|ξ + η| / |ξ| − 1"""
    return shortcut(_stretch, green)


def shrinkage(green: Value) -> Value:
    """1 − |ξ| / |ξ + η|: the stretch, over the deformed length."""
    return shortcut(_shrinkage, green)


def along(bond: Bond, size: Value) -> list[Value]:
    """So many times the deformed bond."""
    return [size * (xi + eta) for xi, eta in zip(bond.xi, bond.eta, strict=True)]


def _stretch(green: Value) -> Value:
    return 2 * green / (1 + np.sqrt(1 + 2 * green))


def _shrinkage(green: Value) -> Value:
    squared = 1 + 2 * green
    return 2 * green / (squared + np.sqrt(squared))
