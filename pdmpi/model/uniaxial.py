"""An unbounded lattice that is pulled along one direction, and is free to contract across it."""

import numpy as np

from .law import Bond, Law

_TINY = 1e-12  # a strain at which any law is linear
_FARTHEST = 12  # times the strain at first damage, within which a peak is looked for


class UniaxialTest:
    """The strain is uniform, and only rises. Stresses are per undeformed area."""

    def __init__(self, law: Law) -> None:
        self._law, self._stencil, d = law, law.stencil, law.stencil.dimension
        lame, shear = law.moduli
        self._contraction = lame / ((d - 1) * lame + 2 * shear)  # while it is elastic

    def first_damage(self) -> float:
        """The strain at which the first bond passes its critical one."""
        worst = self._severity(_TINY, -self._contraction * _TINY)
        if not worst > 0:
            return np.inf
        strain = _TINY / worst
        for _ in range(4):  # the contraction, and so the severity, may not be quite proportional
            strain /= self._severity(strain, self._across(strain))
        return strain

    def stress(self, strain: float) -> float:
        return float(self._stresses(strain, self._across(strain))[0])

    def peak(self, first_damage: float) -> float:
        """The stress's first maximum."""
        low, step = first_damage, first_damage / 4
        for _ in range(3):
            while low < _FARTHEST * first_damage and self.stress(low + step) > self.stress(low):
                low += step
            highest, low, step = self.stress(low), max(low - step, first_damage), step / 5
        return highest

    def _across(self, strain: float) -> float:
        """The lateral strain that leaves no lateral stress, by the secant method."""
        old, new = -self._contraction * strain, -(self._contraction + 0.01) * strain
        of_old = self._stresses(strain, old)[1]
        for _ in range(8):
            if (of_new := self._stresses(strain, new)[1]) == of_old or abs(new - old) < 1e-9 * strain:
                break
            old, new, of_old = new, new - of_new * (new - old) / (of_new - of_old), of_new
        return new

    def _bond(self, along: float, across: float) -> Bond:
        stencil = self._stencil
        eta = [along * stencil.xi[0], *(across * stencil.xi[1:])]
        bond = Bond(list(stencil.xi), stencil.lengths, stencil.weights, eta)
        if self._law.state_based:
            inverse = 1 / (stencil.weights @ stencil.lengths**2)
            dilatation = np.sum(self._law.dilatation(bond, self._law.strain(bond))) * inverse**2
            bond.inverse_moment, bond.dilatation = (inverse, inverse), (dilatation, dilatation)
        return bond

    def _severity(self, along: float, across: float) -> float:
        bond = self._bond(along, across)
        return float(np.max(self._law.severity(bond, self._law.strain(bond)) * (self._stencil.weights > 0)))

    def _stresses(self, along: float, across: float) -> np.ndarray:
        bond = self._bond(along, across)
        return np.sum(np.array(self._law.force(bond, self._law.strain(bond))) * self._stencil.xi, axis=1) / 2
