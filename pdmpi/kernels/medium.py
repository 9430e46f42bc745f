"""Everything that kernels read about a rank's material, besides its displacement."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..lattice import Lattice
from ..model import Law, Stencil
from .bondset import BondSet
from .history import History
from .layout import Layout


class Zoning(NamedTuple):
    zones: np.ndarray  # a field of bytes: each node's zone
    stiffness: np.ndarray  # (zones, zones), symmetric: a bond's stiffness over the base material's
    inverse_critical_ratio: np.ndarray  # likewise; see Bond
    ductility_ratio: np.ndarray


class Plain(NamedTuple):
    """The packs whose nodes are bonded to all material within reach, and that all of one zone."""

    limits: np.ndarray  # (planes, rows, packs): the strain up to which a plain pack is linear; else 0
    scales: np.ndarray  # likewise its zone's stiffness
    solid: np.ndarray  # a field of truths, for the owned nodes
    absent: np.ndarray  # bytes over those packs and a reach more: −1 where there is no material, or else 0


@dataclass
class Medium:
    """Kernels are given these arrays' addresses once: change their contents, but never replace them."""

    layout: Layout
    law: Law
    order: np.ndarray  # which of the stencil's bonds each column of a BondSet stands for
    initial: BondSet  # the bonds present at the start
    intact: BondSet  # those not broken since; `initial` itself if none can break
    bearing: BondSet  # those that may carry a force: `initial`, and pre-cracked ones with contact
    precracked: BondSet
    collar: BondSet | None  # the bonds into a clamped collar
    history: History | None  # if the law has one
    broken_push: bool = False  # whether bonds that bear, but are not intact, resist compression
    omega: np.ndarray | None = None  # a field; a bond is scaled by the product of its ends' values
    zoning: Zoning | None = None
    inverse_moment: np.ndarray | None = None  # state-based laws: a field
    dilatation: np.ndarray | None = None  # state-based laws: a field of the value and its rate of change
    dilatation_factor: np.ndarray | None = None  # likewise a field, by which a family's sum is scaled
    # If the law `shares_energy`, a field of the energy that failed bonds released beyond their
    # `spent_energy`, and of the part of the family's sum that was lost since that was brought up to date.
    released: np.ndarray | None = None
    plain: Plain | None = None  # if the case is to have a linear bulk


def kernel_order(stencil: Stencil, lattice: Lattice) -> np.ndarray:
    """The stencil's bonds, kind by kind, and within a kind row by row so that neighbours share loads."""
    return np.lexsort([*stencil.offsets[list(lattice.axes[::-1])], bond_kinds(stencil)])


def bond_kinds(stencil: Stencil) -> np.ndarray:
    """Bonds of a kind have the same components zero, which their loop leaves out. Kind 0 has no weight."""
    return (1 << np.arange(stencil.dimension)) @ (stencil.offsets != 0) * (stencil.weights > 0)
