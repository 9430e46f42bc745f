"""How bonds respond to a displacement: the bond law, combined with cracks, contact, breaking and zones."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pdmpi.materials import Bond
from pdmpi.materials.dual import Dual, narrowed
from pdmpi.materials.law import Truth, Value, dot

from .history import HistoryAt
from .llvm.kernels.visit import Visit
from .medium import Medium

_SOUND = 0.1  # the damage up to which a bond still follows the strain round it


def differences(visit: Visit, field: Any) -> list[Value]:
    """The neighbour's vector, less the node's."""
    return [other - own for own, other in (visit.ends(field, axis) for axis in range(len(visit.xi)))]


def with_mean_strain(medium: Medium, visit: Visit, eta: list[Any]) -> list[Any]:
    if medium.mean_strain is None:
        return eta
    entries = [visit.read_one(visit.code.address(medium.mean_strain), 8 * n) for n in range(len(eta) ** 2)]
    rows: Any = (entries[start : start + len(eta)] for start in range(0, len(entries), len(eta)))
    return [part + dot(row, visit.xi) for part, row in zip(eta, rows, strict=True)]


def bond_scale(medium: Medium, visit: Visit) -> Value:
    """The factor on a bond's force and energy."""
    scale = 1.0 if medium.omega is None else np.multiply(*visit.ends(medium.omega))
    return scale * visit.between(medium.zoning.zones, medium.zoning.stiffness) if medium.zoning else scale


def joining(medium: Medium, visit: Visit) -> Truth:
    """The intact bonds between nodes of the body."""
    intact = visit.member(medium.intact)
    return intact & ~visit.member(medium.collar) if medium.collar else intact


def _from_far_end(bond: Bond) -> Bond:
    return replace(bond, inverse_moment=bond.inverse_moment[::-1], dilatation=bond.dilatation[::-1])


class Response:
    """The bonds of one visit, with relative displacements `eta` (dual numbers for a derivative)."""

    def __init__(
        self,
        medium: Medium,
        visit: Visit,
        eta: list[Any],
        breaking: bool = False,
        dilating: bool = False,
        imposed: bool = True,
    ) -> None:
        """`breaking` makes what they suffer last; `dilating` lets the dilatation vary with eta.

        Without `imposed`, they feel neither a mean strain nor a thermal one.
        """
        self.medium, self.visit, self.law = medium, visit, medium.law
        self.scale = narrowed(bond_scale(medium, visit))
        self._swelling: Any = 0.0
        if imposed:
            eta = with_mean_strain(medium, visit, eta)
        if imposed and medium.swelling is not None:
            own, other = visit.ends(medium.swelling)
            self._swelling = (
                own + (np.where(visit.member(medium.collar), own, other) if medium.collar else other)
            ) * 0.5
            self._spans, eta = medium.spans(visit.xi, eta), medium.shrunk(visit.xi, eta, self._swelling)
        # What lies beyond a missing bond depends on the ranks, and must not sway the choice of a shortcut.
        eta = [np.where(visit.member(medium.bearing), part, 0.0) for part in eta]
        self.bond = bond = Bond(visit.xi, visit.length, visit.weight, eta, intact=visit.member(medium.intact))
        if zoning := medium.zoning:
            tables = zoning.inverse_critical_ratio, 1 / zoning.inverse_critical_ratio, zoning.ductility_ratio
            bond.inverse_critical_ratio, bond.critical_ratio, bond.ductility_ratio = (
                narrowed(visit.between(zoning.zones, table)) for table in tables
            )
        if medium.grading:
            present = visit.member(medium.bearing)
            medium.grading.scale(
                bond, lambda f: narrowed(np.where(present, np.multiply(*visit.ends(f)), 1.0))
            )
        if medium.history:
            bond.history = visit.remembered(medium.history)
        if medium.inverse_moment is not None and medium.dilatation is not None:
            bond.inverse_moment, bond.dilatation = (
                visit.ends(medium.inverse_moment),
                visit.ends(medium.dilatation),
            )
            if dilating:
                bond.dilatation = list[Any](map(Dual, bond.dilatation, visit.ends(medium.dilatation, 1)))
        strain = narrowed(self.law.strain(bond))
        self._unmasked = strain
        if breaking and self.law.can_break:
            overstretched = bond.intact & self.law.breaks(bond, strain)
            self.snap(overstretched)
            bond.intact = visit.member(medium.intact)
        if medium.intact is not medium.bearing:
            strain = np.where(bond.intact | (strain <= 0) if medium.broken_push else bond.intact, strain, 0.0)
        self.strain = strain
        if breaking and medium.history:
            self._remember(visit.history(medium.history))

    def _remember(self, history: HistoryAt) -> None:
        bond, visit = self.bond, self.visit
        new = history.rounded(self.law.history(bond, self.strain))
        changed = bond.intact & ((new > bond.history) | (new < bond.history))

        def write() -> None:
            history.write(changed, new)
            if self.medium.released is not None:
                lost = self.scale * self.law.lost_dilatation(bond, self.strain)
                visit.add(self.medium.released, 1, np.where(changed, lost, 0.0))

        visit.seldom(changed, write)

    def snap(self, which: Truth) -> None:
        """Take these bonds out for good."""
        medium, visit, law = self.medium, self.visit, self.law

        def take_out() -> None:
            visit.remove(medium.intact, which)
            if medium.released is not None:
                alone = replace(self.bond, dilatation=(0.0, 0.0))
                strain = law.breaking_strain(alone)
                beyond = law.energy(alone, strain) - law.spent_energy(alone)
                if medium.collar:
                    far_half = law.energy(_from_far_end(alone), strain) - law.spent_energy(alone)
                    beyond = beyond + np.where(visit.member(medium.collar), far_half, 0.0)
                for component, lost in enumerate((beyond, law.dilatation(alone, strain))):
                    visit.add(medium.released, component, np.where(which, self.scale * lost, 0.0))

        visit.seldom(which, take_out)

    def force(self) -> list[Value]:
        if self.medium.swelling is None or not self.medium.turns:
            return self._pull
        return [part * (1 - self._swelling) for part in self._pull]

    def force_and_conjugates(self) -> list[Value]:
        """See `Medium.conjugates`."""
        medium, force, conjugates = self.medium, self.force(), []
        if medium.swelling is not None:
            pressure = np.where(self.visit.member(medium.bearing), dot(self._pull, self._spans), 0.0)
            slope = np.square(1 - self.visit.ends(medium.swelling)[0]) if medium.turns else 1.0
            conjugates.append(self.with_collar(pressure * (-0.5 * slope)))
        if medium.mean_strain is not None:
            conjugates += [self.with_collar(part * (xi / 2)) for part in force for xi in self.bond.xi]
        return force + conjugates

    @cached_property
    def _pull(self) -> list[Value]:
        return [self.scale * part for part in self.law.force(self.bond, self.strain)]

    def dilatation(self) -> Value:
        return self.scale * self.law.dilatation(self.bond, self.strain)

    def energy(self) -> Value:
        return self.scale * (self._stored + self._spent)

    def collar_energy(self) -> Value:
        """The half of a bond's energy that belongs to its end in the collar."""
        if self.medium.collar is None:
            return 0.0
        energy = self.law.energy(_from_far_end(self.bond), self.strain) + self._spent
        return np.where(self.visit.member(self.medium.collar), self.scale * energy, 0.0)

    def fracture_energy(self) -> Value:
        """Of softened and broken bonds, with the collar's half."""
        if self.medium.history:
            softened = np.where(self.bond.intact, self.law.dissipated(self.bond, self.strain), 0.0)
        else:
            softened = np.where(self.bond.intact & (self.severity > 1), self._stored, 0.0)
        return self.with_collar(self.scale * (softened + self._spent))

    def with_collar(self, half: Value) -> Value:
        """A bond into the collar is visited from one end only, which must count the other's half too."""
        if self.medium.collar is None:
            return half
        return np.where(self.visit.member(self.medium.collar), 2 * half, half)

    def damaged_weight(self) -> Value:
        """The weight of a damaged bond; under a law with a history, as much of it as has failed."""
        if not self.medium.history:
            return np.where(self.damaged(), self.bond.weight, 0.0)
        return np.where(self.visit.member(self.medium.initial), self._damage * self.bond.weight, 0.0)

    def damaged(self) -> Truth:
        if self.medium.history:
            return self.visit.member(self.medium.initial) & (self._damage > _SOUND)
        return self.visit.member(self.medium.initial) & (~self.bond.intact | (self.severity > 1))

    @cached_property
    def severity(self) -> Value:
        """Of broken bonds too."""
        severity = self.law.severity(self.bond, self._unmasked)
        return np.abs(severity) if self.law.fails_in_compression else severity

    @cached_property
    def _damage(self) -> Value:
        return np.where(self.bond.intact, self.law.damage(self.bond, self.strain), 1.0)

    @cached_property
    def _stored(self) -> Value:
        return self.law.energy(self.bond, self.strain)

    @cached_property
    def _spent(self) -> Value:
        if not self.law.can_break:
            return 0.0
        broken = self.visit.member(self.medium.initial) & ~self.bond.intact
        return np.where(broken, self.law.spent_energy(self.bond), 0.0)
