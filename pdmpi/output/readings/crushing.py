"""Speaks of a compression that no real brittle solid would bear, since bonds fail in tension only."""

from functools import cached_property

import numpy as np

from pdmpi.case import Case
from pdmpi.core.parallel import largest, total
from pdmpi.materials.calibration.properties import strength
from pdmpi.output.sampler import Sampler
from pdmpi.specimen.body import State
from pdmpi.specimen.body.connectivity import Connectivity

_SAMPLES = 1024
_SHARE = 0.02  # of the body; less may be the peak under a pin
_FAR_PAST = 20  # tensile strengths; concrete and rock crush at 10 to 20
_LEAST_STRAIN = 0.02  # where the horizon sets the strength, which then says little of the real one


class Crushing:
    """Collective. It looks at the nearest bonds of some nodes, which are the same on any number of ranks."""

    def __init__(self, at: Sampler, case: Case) -> None:
        self._at, self._body = at, at.body
        body, lattice, self._connectivity = at.body, at.body.lattice, Connectivity(at.body)
        self._young = body.law.moduli.youngs_modulus(body.plane)
        indices = lattice.indices(np.arange(0, lattice.box.size, lattice.box.size // _SAMPLES | 1))
        indices = indices[:, body.layout.owned.holds(indices)]
        places = body.layout.flat(indices)
        zones = body.properties.zones_at(places)
        kept = body.solid[0, places] & np.array([True, *(zone.can_fail for zone in case.zone)])[zones]
        self._indices, self._places = indices[:, kept], places[kept]
        self._moduli = self._young * body.properties.stiffness_at(self._places)
        self._limits = np.full(len(self._places), _LEAST_STRAIN)  # of strain
        if own := body.law.tensile_strength:
            self._limits = (
                _FAR_PAST * own * np.array([z.strength for z in body.plan.zones])[zones[kept]] / self._moduli
            )
        offsets = self._connectivity.offsets
        self._columns = np.flatnonzero(
            ((offsets**2).sum(axis=0) <= 2) & (3 ** np.arange(len(offsets)) @ offsets > 0)
        )
        self._bonds = [self._connectivity.bonds(self._indices, column) for column in self._columns]
        self._present = np.array([bonds.member(body.medium.initial) for bonds in self._bonds])

    @cached_property
    def _strength(self) -> float:
        with np.errstate(all="ignore"):  # a law of the user's may never fail
            return self._body.law.tensile_strength or strength(self._body.law).peak

    def __call__(self, state: State) -> str | None:
        body, strains = self._body, self._shortening(state)
        suspects = (strains > self._limits).any(axis=0)
        count, all_told = total(body.comm, [np.count_nonzero(suspects), len(suspects)])
        if not count > _SHARE * all_told:
            return None
        for row, bonds in zip(strains, self._bonds, strict=True):  # fragments may lie anyhow
            row[bonds.failed(state.displacement)] = 0
        stresses = strains.max(axis=0) * self._moduli
        over = stresses > self._limits * self._moduli
        over &= bool(body.law.tensile_strength) | (stresses > _FAR_PAST * self._strength)
        crushed, stress = (
            total(body.comm, np.count_nonzero(over)),
            largest(body.comm, stresses[over].max(initial=0)),
        )
        if not crushed > _SHARE * all_told:
            return None
        return (
            f"material.model: it does not crush, and by t = {state.time:.6g} {crushed / all_told:.0%} of"
            f" the body is compressed far past the strength of a real brittle solid: up to about"
            f" {stress:.3g}, or {stress / self._strength:.0f} times the tensile strength, where concrete and"
            " rock fail at 10 to 20. Trust the results only up to the load at which yours would crush."
        )

    def _shortening(self, state: State) -> np.ndarray:
        """(bonds, nodes), as a strain that no turn adds to, less the imposed one."""
        body, places, u = self._body, self._places, state.displacement
        offsets = self._connectivity.offsets[:, self._columns]
        spans = offsets if body.mean_strain is None else offsets + body.mean_strain @ offsets
        moves = u.take(places + (body.layout.strides @ offsets)[:, None], 1, mode="clip") - u[:, None, places]
        squares = ((spans[..., None] + moves / body.lattice.spacing) ** 2).sum(axis=0)
        imposed = sum(term.eigenstrain(state, places) for term in self._at.forces.imposed)
        return (1 + imposed - np.sqrt(squares / (offsets**2).sum(axis=0)[:, None])) * self._present
