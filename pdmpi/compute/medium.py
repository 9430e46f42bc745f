"""Everything that kernels read about a rank's material, besides its displacement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdmpi.core.lattice import Lattice
from pdmpi.materials import Bond, Law, Stencil

from .bondset import BondSet
from .history import History
from .layout import Layout


class Zoning(NamedTuple):
    zones: np.ndarray  # a field of bytes: each node's zone
    stiffness: np.ndarray  # (zones, zones), symmetric: a bond's stiffness over the base material's
    inverse_critical_ratio: np.ndarray  # likewise; see Bond
    ductility_ratio: np.ndarray


class Grading(NamedTuple):
    """Fields. The product of its ends' values scales a bond's constant, beyond what its zones give it."""

    inverse_critical: np.ndarray
    ductility: np.ndarray | None

    def scale(self, bond: Bond, product: Callable[[np.ndarray], Any]) -> None:
        bond.inverse_critical_ratio = bond.inverse_critical_ratio * (factor := product(self.inverse_critical))
        bond.critical_ratio = bond.critical_ratio / factor
        if self.ductility is not None:
            bond.ductility_ratio = bond.ductility_ratio * product(self.ductility)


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
    grading: Grading | None = None
    turns: bool = False  # whether the law takes large rotations
    swelling: np.ndarray | None = None  # a field: the share of a bond's length that is thermal strain
    mean_strain: np.ndarray | None = None  # (d, d), of a periodic cell, on top of the displacement's
    # A field that each sum of the force fills: the energy's slopes by the thermal and the mean strain.
    conjugates: np.ndarray | None = None

    def shrunk(self, xi: Sequence[Any], eta: Sequence[Any], swelling: Any) -> list[Any]:
        """The relative displacement that strains a bond, once its swelling is taken out."""
        return [part - swelling * span for part, span in zip(eta, self.spans(xi, eta), strict=True)]

    def spans(self, xi: Sequence[Any], eta: Sequence[Any]) -> Sequence[Any]:
        """The bond that swells: the deformed one, if a turn is to change nothing."""
        return [a + b for a, b in zip(xi, eta, strict=True)] if self.turns else xi


def kernel_order(stencil: Stencil, lattice: Lattice) -> np.ndarray:
    """The stencil's bonds, kind by kind, and within a kind row by row so that neighbours share loads."""
    return np.lexsort([*stencil.offsets[list(lattice.axes[::-1])], bond_kinds(stencil)])


def bond_kinds(stencil: Stencil) -> np.ndarray:
    """Bonds of a kind have the same components zero, which their loop leaves out. Kind 0 has no weight."""
    return (1 << np.arange(stencil.dimension)) @ (stencil.offsets != 0) * (stencil.weights > 0)
