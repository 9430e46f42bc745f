"""The force, the dilatation and their rates of change, in the packs where a law is linear."""

from functools import cached_property
from typing import Any

import numpy as np

from pdmpi.core.lattice import PACK, Box
from pdmpi.materials.calibration.stability import linearise

from .llvm.jit import address
from .llvm.kernels.mirrored import MirroredSum, Own
from .llvm.kernels.strain_bound import StrainBound
from .llvm.kernels.sweep import Sweep
from .llvm.kernels.visit import Visit
from .medium import Medium
from .response import bond_scale


class LinearBulk:
    """`survey` a box at a displacement. The sums then fill its `calm` packs, which sweeps may skip."""

    def __init__(self, medium: Medium) -> None:
        assert medium.plain
        self._medium, self._plain, self._d = medium, medium.plain, medium.law.stencil.dimension
        self.calm = np.zeros(medium.layout.pack_counts, bool)
        self._stiffness, (self._push, self._swelling) = linearise(medium.law)

    @cached_property
    def survey(self) -> StrainBound:
        return StrainBound(self._medium, self._plain.limits, self.calm)

    def survey_at_rest(self) -> None:
        self.calm[:] = self._plain.limits > 0

    def force(self, out: np.ndarray, box: Box, u: np.ndarray, part: int = 0) -> None:
        """With a `part` of 1, it takes the dilatation's rate in place of its value."""
        inputs = self._components(u)
        if self._medium.dilatation is not None:
            inputs.append(self._components(self._medium.dilatation)[part])
        self._force.fill(address(out), box, inputs := inputs + self._thermal(part))
        if self._medium.conjugates is not None and not part:
            self._pressure.fill(address(self._medium.conjugates), box, inputs)

    def dilatation(self, box: Box, u: np.ndarray, part: int = 0) -> None:
        """The family's sum, into that part of the medium's field."""
        assert self._medium.dilatation is not None
        inputs = self._components(u) + self._thermal(part)
        self._dilatation.fill(self._components(self._medium.dilatation)[part], box, inputs)

    def _thermal(self, part: int) -> list[int]:
        """The thermal strain, if there is one, is a last input. It has no rate."""
        return (
            [] if self._medium.swelling is None else [address(self._none if part else self._medium.swelling)]
        )

    @cached_property
    def _none(self) -> np.ndarray:
        return self._medium.layout.zeros(1)

    def _components(self, field: np.ndarray) -> list[int]:
        return list(range(start := address(field), start + field.nbytes, field.strides[0]))

    @cached_property
    def _force(self) -> MirroredSum:
        return self._sum(*self._of_the_force())

    @cached_property
    def _pressure(self) -> MirroredSum:
        """See `Medium.conjugates`."""
        xi = self._medium.law.stencil.xi
        return self._sum(
            *(np.sum(xi[:, None] * factors, axis=0)[None] / -2 for factors in self._of_the_force())
        )

    @cached_property
    def _dilatation(self) -> MirroredSum:
        return self._sum(*self._factors(self._swelling[None]))

    def _of_the_force(self) -> list[np.ndarray]:
        return self._factors(self._stiffness, *[self._push] * (self._medium.dilatation is not None))

    def _factors(self, on_eta: np.ndarray, *on_sums: np.ndarray) -> list[np.ndarray]:
        """For `_sum`, from those on a bond's relative displacement, and on sums of its ends' values."""
        if self._medium.swelling is not None:
            on_sums = *on_sums, np.sum(on_eta * self._medium.law.stencil.xi, axis=1) / -2
        return [np.concatenate([sign * on_eta, *(part[:, None] for part in on_sums)], 1) for sign in (1, -1)]

    def _sum(self, far: np.ndarray, near: np.ndarray) -> MirroredSum:
        """From each bond's factors (outputs, inputs, bonds) on the neighbour's values, and on the node's."""
        return MirroredSum(self._medium, far, self._own(near), self.calm)

    def _own(self, near: np.ndarray) -> Own:
        medium, layout = self._medium, self._medium.layout
        distinct, entries = np.unique(near.reshape(-1, near.shape[-1]), axis=0, return_inverse=True)

        def terms(visit: Visit) -> list[Any]:
            scale = bond_scale(medium, visit)
            return [
                np.where(visit.member(medium.initial), scale * factors[visit.bonds], 0.0)
                for factors in distinct
            ]

        unused = self._plain.limits == 0
        sweep = Sweep(medium, terms, medium.initial, 0, len(distinct), quick=True, skipping=unused)
        slots, known = np.zeros(layout.pack_counts, np.int32), dict[bytes, int]()
        for box in layout.lattice.chunks(layout.owned):
            rows = layout.rows(box)
            if len(found := np.stack([*layout.in_packs(sweep(box)), self._scales(box)], -2)[~unused[rows]]):
                new = np.append(True, (found[1:] != found[:-1]).any(axis=(1, 2)))  # most repeat the last
                numbers = [known.setdefault(table.tobytes(), len(known)) for table in found[new]]
                slots[rows][~unused[rows]] = np.take(numbers, new.cumsum() - 1)
        tables = np.frombuffer(b"".join(known)).reshape(-1, len(distinct) + 1, PACK)
        return Own(slots, tables, entries.reshape(near.shape[:2]))

    def _scales(self, box: Box) -> np.ndarray:
        """(planes, rows, packs, PACK): the part of a bond's scale that its own node settles."""
        layout, omega = self._medium.layout, self._medium.omega
        weights = layout.scratch(1, box)
        (packed := layout.in_packs(weights)[0])[:] = 0
        weights[:] = layout.view(self._plain.solid, box) * (1 if omega is None else layout.view(omega, box))
        return packed * self._plain.scales[layout.rows(box)][..., None]
