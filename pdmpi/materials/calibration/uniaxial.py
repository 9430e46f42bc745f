"""An unbounded lattice that is pulled along one direction, and is free to contract across it."""

from functools import cache

import numpy as np

from pdmpi.materials.family import Family
from pdmpi.materials.law import Bond, Law

_TINY = 1e-12  # a strain at which any law is linear
FARTHEST = 100  # times the strain at first damage, within which a peak is looked for


class UniaxialTest:
    """The strain is uniform, and only rises. Stresses are per undeformed area."""

    def __init__(self, law: Law, diagonal: bool = False) -> None:
        """Along an axis of the lattice, or else along the diagonal of its cells."""
        self._law, self._stencil, d = law, law.stencil, law.stencil.dimension
        frame = np.linalg.qr(np.c_[np.ones(d), np.eye(d)])[0].T if diagonal else np.eye(d)
        self._xi = frame @ law.stencil.xi
        self._family = Family(law, self._xi)
        lame, shear = law.moduli
        self._contraction = lame / ((d - 1) * lame + 2 * shear)  # while it is elastic

    def first_damage(self) -> float:
        """The strain at which the first bond passes its critical one."""
        worst = self._failure_index(_TINY, -self._contraction * _TINY)
        if not worst > 0:
            return np.inf
        strain = _TINY / worst
        for _ in range(4):  # the contraction, and so the failure index, may not be quite proportional
            strain /= self._failure_index(strain, self._across(strain))
        return strain

    def stress(self, strain: float) -> float:
        return float(self._stresses(strain, self._across(strain))[0])

    def peak(self, first_damage: float, farthest: float = FARTHEST) -> float:
        """The highest stress before it falls by a fifth: it may dip while bonds at a slant take over."""
        stress, factor = cache(self.stress), 1.2
        strain = best = first_damage
        while strain < farthest * first_damage and stress(strain) > 0.8 * stress(best):
            best = max(best, strain := strain * factor, key=stress)
        for _ in range(4):
            factor **= 0.5
            best = max(best, best * factor, max(best / factor, first_damage), key=stress)
        return stress(best)

    def _across(self, strain: float) -> float:
        """The lateral strain that leaves no lateral stress, by the secant method."""
        old, new = -self._contraction * strain, -(self._contraction + 0.01) * strain
        of_old = self._stresses(strain, old)[1]
        for _ in range(8):
            if abs(new - old) < 1e-4 * strain or (of_new := self._stresses(strain, new)[1]) == of_old:
                break
            old, new, of_old = new, new - of_new * (new - old) / (of_new - of_old), of_new
        return new

    def _bond(self, along: float, across: float) -> Bond:
        return self._family.deformed([along * self._xi[0], *(across * self._xi[1:])])

    def _failure_index(self, along: float, across: float) -> float:
        bond = self._bond(along, across)
        return float(
            np.max(self._law.failure_index(bond, self._law.strain(bond)) * (self._stencil.weights > 0))
        )

    def _stresses(self, along: float, across: float) -> np.ndarray:
        bond = self._bond(along, across)
        return np.sum(np.array(self._law.force(bond, self._law.strain(bond))) * self._xi, axis=1) / 2
