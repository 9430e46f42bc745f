"""A crack as a band of nodes that lose their stress, at a cost of G_c for each area (Bažant and Oh).

A jump between two nodes strains both, so a crack with the normal n is 2 h max|nᵢ| wide. Its nodes may each
spend g = G_c / width. From the onset, at a stored energy Y₀, the sound material's stress grows by a factor κ
and takes the work dZ. The node keeps the share (1 − s) / κ of that stress, with ds = dZ / (2 κ (g − Y₀)).
So its stress falls linearly as it opens, and at s = 1 it has spent g, by whatever path it went.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.materials.classical import Point
from pdmpi.materials.dual import seldom_each, value_of
from pdmpi.materials.law import Value, dot
from pdmpi.materials.nodal import Formulas
from pdmpi.materials.tensors import Matrix, Symmetric, transposed

from .formulas import PointFormula

_COARSEST = 0.5  # spacing, over E G_c / f_t². At 1, a node in plain tension would have nothing left to spend.
_LEAST_LEFT = 0.05  # of Y₀, where a node does have too little
_TINY = 1e-100


class Band(NamedTuple):
    """A node's state. All is zero before the onset."""

    onset_energy: Value  # Y₀
    softening_energy: Value  # g − Y₀
    inverse_width: Value
    onset_size: Value  # the energy by which κ is measured
    closed_strain: Value  # along the normal, at which its faces touch
    closing_modulus: Value
    normal_x: Value
    normal_y: Value
    normal_z: Value
    peak_energy: Value  # the largest Y so far
    stress_growth: Value  # κ
    stress_loss: Value  # s

    @classmethod
    def of(cls, state: Mapping[str, Any]) -> "Band":
        return cls(*(state[name] for name in cls._fields))

    @property
    def across(self) -> Symmetric:
        """n ⊗ n"""
        normal = self.normal_x, self.normal_y, self.normal_z
        return Symmetric.of(lambda a, b: normal[a] * normal[b])

    @property
    def kept(self) -> Value:
        """The share of the sound material's stress."""
        return np.maximum(1 - self.stress_loss, 0.0) / np.maximum(self.stress_growth, 1.0)

    @property
    def spent(self) -> Value:
        whole, left = self.onset_energy + self.softening_energy, np.maximum(1 - self.stress_loss, 0.0)
        return whole - self.softening_energy * left * left - self.kept * self.peak_energy

    @property
    def damage(self) -> Value:
        return self.spent / (self.onset_energy + self.softening_energy + _TINY)


class Failure:
    def __init__(self, material: Any, key: str, d: int, spacing: float, formulas: Formulas, flows: bool) -> None:
        self._d, self._spacing, self._strain_limit = d, spacing, None
        self._strengths = np.ravel(material.tensile_strength or []).tolist()
        self._toughnesses = np.ravel(material.fracture_energy).tolist()
        self.state = dict.fromkeys(Band._fields, 0)
        self.inputs: dict[str, float | None] = {"tensile_strength_ratio": 1.0, "fracture_energy_ratio": 1.0}
        if material.failure_strain is not None:
            own = ["triaxiality", "plastic_rate"]
            self._strain_limit = PointFormula(formulas, material.failure_strain, f"{key}.failure_strain", own)
            self.state, self.inputs = (
                self.state | {"ductility_used": 0},
                self.inputs | self._strain_limit.inputs,
            )
        moduli = np.ravel(material.youngs_modulus)[:2]
        self._moduli, self._flows = moduli.tolist(), flows
        self.onset_strain = float(np.min(self._strengths / moduli)) if self._strengths else 0.1
        length = (
            np.min(moduli * self._toughnesses / np.square(self._strengths)) if self._strengths else np.inf
        )
        if spacing > _COARSEST * length:
            raise CaseError(
                f"domain.spacing: at {key}.tensile_strength, a crack's nodes would hold more than its"
                f" fracture_energy. Make the spacing at most {_COARSEST * length:.3g}, half of E G_c / f_t², or"
                " lower the strength."
            )

    def strength(self, point: Point) -> Value:
        """The least; without any, one that is never reached."""
        return min(self._strengths, default=1e30) * point.tensile_strength_ratio

    def update(
        self, strain: Symmetric, stress: Symmetric, energy: Value, size: Value, work: Value, flow: Value, axes: Any, point: Point
    ) -> tuple[Band, Value, dict[str, Any]]:
        """The new band; the part of `work` that came before the onset; and the rest of the state.

        All are of the sound material: `energy` is Y, and `size` grows as κ². In this step it has dissipated
        `work`, and gained the plastic strain `flow`. `axes` are those of its fibres, if it has any.
        """
        before, state = Band.of(vars(point)), {}
        started = before.stress_growth > 0
        used: Value = 0.0  # of its ductility
        late: Value = 0.0  # the share of the step that came after the onset
        mean, mises = stress.trace * (1 / 3), stress.von_mises
        if self._strain_limit:
            rate = np.where(point.time_step > 0, flow / np.maximum(point.time_step, _TINY), 0.0)
            limit = self._strain_limit(point, triaxiality=mean / mises, plastic_rate=rate + 1e-30)
            gain = np.where(flow > 0, flow / np.maximum(1e-6, limit), 0.0)
            state["ductility_used"] = used = point.ductility_used + gain
            late = np.where(used > 1, (used - 1) / (gain + _TINY), 0.0)
        late, near = np.where(started, 1.0, late), started | (used > 1)
        if (
            self._strengths
        ):  # no principal stress is above this bound, and no part of the stress above the other
            bound = mean + (2 / 3) * mises if axes is None else np.sqrt(stress.dot(stress) + _TINY)
            near = near | (bound > self.strength(point))

        def advanced() -> list[Value]:
            index, normal, toughness, modulus = self._criterion(stress, axes, point)
            begins, first = (index > 1) | (used > 1), 1 / np.square(np.maximum(index, 1.0))
            inverse_width = 0.5 / self._spacing / reduce(np.maximum, [np.abs(part) for part in normal])
            onset = np.maximum(energy * first, _TINY)
            left = np.maximum(toughness * inverse_width - onset, _LEAST_LEFT * onset)
            normal = [*normal, 0.0][:3]
            across = Symmetric.of(lambda a, b: normal[a] * normal[b])
            closed = across.dot(strain) - across.dot(stress) / modulus if self._flows else 0.0
            new = onset, left, inverse_width, np.maximum(size * first, _TINY), closed, modulus, *normal, onset, 1.0, 0.0
            band = Band(*(np.where(started, *pair) for pair in zip(before, new, strict=True)))
            peak = np.maximum(energy, band.peak_energy)
            growth = np.sqrt(np.maximum(size / band.onset_size, np.square(band.stress_growth)))
            taken = (peak - band.peak_energy + late * work) / (growth + band.stress_growth)
            loss = np.minimum(band.stress_loss + taken / band.softening_energy, 1.0)
            band = band._replace(peak_energy=peak, stress_growth=growth, stress_loss=loss)
            goes_on = (started | begins) & (before.stress_loss < 1)
            return [np.where(goes_on, *pair) for pair in zip(band, before, strict=True)]

        return Band(*seldom_each(near, advanced, list(before))), (1 - late) * work, state

    def _criterion(
        self, stress: Symmetric, axes: Matrix | None, point: Point
    ) -> tuple[Value, list[Value], Value, Value]:
        """The stress over the strength, the normal of the crack that it would open, its G_c, and E across it."""
        toughnesses = [toughness * point.fracture_energy_ratio for toughness in self._toughnesses]
        strengths = [strength * point.tensile_strength_ratio for strength in self._strengths]
        moduli = [modulus * point.youngs_modulus_ratio for modulus in self._moduli]
        if axes is None:
            tension, normal = self._largest(stress)
            return tension / strengths[0] if strengths else 0.0, normal, toughnesses[0], moduli[0]
        own = stress.along(axes)
        along, own.parts[0] = own[0, 0] / strengths[0], 0.0
        across = self._largest(own)[0] / strengths[-1]
        # A crack between the fibres contains them, and faces the way in which they are pulled apart or sheared.
        apart: list[Value] = [0.0, 1.0, 0.0]
        if self._d == 3:
            two, three, both = (value_of(own[pair]) for pair in [(1, 1), (2, 2), (1, 2)])
            apart[1:] = self._largest(Symmetric([two, three, 0.0, 0.0, 0.0, both]), 2)[1]
        between = [dot(column, apart) for column in transposed(axes)]
        snaps = along > across
        normal = [np.where(snaps, *pair) for pair in zip(axes[0], between, strict=True)]
        toughness, modulus = (np.where(snaps, values[0], values[-1]) for values in (toughnesses, moduli))
        return np.maximum(along, across), normal, toughness, modulus

    def _largest(self, stress: Symmetric, d: int | None = None) -> tuple[Value, list[Value]]:
        """The largest principal stress, and its direction."""
        values, axes = Symmetric(map(value_of, stress)).principal(d := d or self._d)
        largest, normal = values[0], list(axes[0])
        for value, axis in zip(values[1:], axes[1:], strict=True):
            normal = [np.where(value > largest, *pair) for pair in zip(axis, normal, strict=True)]
            largest = np.maximum(value, largest)
        return dot([dot(row, normal) for row in stress.rows(d)], normal), normal
