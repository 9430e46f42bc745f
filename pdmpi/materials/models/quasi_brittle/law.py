"""A material with a strength and a fracture energy of its own, such as concrete, rock or a ceramic."""

from collections.abc import Sequence
from copy import copy
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pdmpi.core.errors import CaseError
from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.values import CHOICE, Graded
from pdmpi.materials.calibration.grain import cut_shares, normals
from pdmpi.materials.calibration.uniaxial import FARTHEST, UniaxialTest
from pdmpi.materials.dual import seldom, shortcut
from pdmpi.materials.keys import MaterialKeys
from pdmpi.materials.law import Bond, Law, Model, Moduli, Value, bond_based_shear_modulus, dot
from pdmpi.materials.models.lps import dilatation_passes
from pdmpi.materials.passes import Pass
from pdmpi.materials.stencil import Stencil
from pdmpi.materials.stretch import along, green_strain, stretch

from .softening import CURVES

_LEAST_DUCTILITY = 0.6  # times the longest bond; at a half its curve would fall straight down
_DROP = 2.0  # onset strains, over which a bond's force drops to the share that it keeps
_MARGIN = 0.92  # else a bar hardens again as the lattice's slanted bonds take over, and damage spreads
_RUNGS = 10
_ENDLESS = 1e12  # a strength ratio past which nothing fails


class Keys(MaterialKeys):
    tensile_strength: Graded | None = Field(
        default=None, description="`quasi-brittle`: f_t, the peak stress of a plain specimen."
    )
    softening_curve: Annotated[Literal["exponential", "linear", "bilinear"], CHOICE] = Field(
        default="exponential", description="`quasi-brittle`: how the stress falls as a crack opens."
    )
    deformation: Annotated[Literal["small", "finite"], CHOICE] = Field(
        default="small", description="`quasi-brittle`: `finite` takes any rotation, and is slower."
    )


def check(material: Keys) -> Mistakes:
    for key in ("youngs_modulus", "fracture_energy", "tensile_strength"):
        if not material.given(key):
            yield key, "is missing; quasi-brittle needs youngs_modulus, fracture_energy and tensile_strength"
    strength, young = material.tensile_strength, material.youngs_modulus
    if isinstance(strength, float) and isinstance(young, float) and not 1e-9 < strength / young < 1:
        yield "tensile_strength", f"is {strength / young:.3g} times youngs_modulus; check the units"
    if material.given("compression") and material.compression != "linear":
        yield "compression", "quasi-brittle bonds are always linear in compression; remove it"
    if (ratio := material.poisson_ratio) is not None and not 0 <= ratio < 0.5:
        yield "poisson_ratio", f"must be at least 0 and below 0.5, not {ratio:g}"


class QuasiBrittle(Law):
    """A bond is linear up to its onset strain. Past it, its force falls with its opening, as a crack's does.

    Its history is its largest failure index past 1. It unloads along the secant.
    It is linear in compression.
    The area under its curve of force against elongation is that of its onset force over `ductility` times
    the onset strain. A free Poisson's ratio adds ½ (λ − μ) θ², in which each bond counts by its secant.

    Across an open crack every bond has passed its onset, but in a bar at its peak only those near the axis
    have. Were all to keep their onset force, the crack would carry more than f_t. So a bond's curve is the
    sum of two: a short one that drops the excess, and the crack's own.
    """

    normalised = False
    fracture_energy: float
    tensile_strength: float

    def __init__(self, material: Keys, stencil: Stencil) -> None:
        super().__init__(material, stencil)
        d, young, poisson = stencil.dimension, material.youngs_modulus, material.poisson_ratio
        assert young and material.fracture_energy and material.tensile_strength
        self.fracture_energy, self.tensile_strength = material.fracture_energy, material.tensile_strength
        self._curve = CURVES[material.softening_curve]
        self._is_finite, self._young = material.deformation == "finite", young
        self.starts_linear = not self._is_finite
        lame = shear = bond_based_shear_modulus(material)
        if poisson is not None and abs(young / (2 * shear) - 1 - poisson) > 1e-9:
            lame, shear = self.moduli = Moduli.of(young, poisson, material.plane)
            moments = stencil.weights @ stencil.lengths**2 / stencil.integral(1)
            self.state_based, self.dilatation_stiffness = True, (lame - shear) * (d * moments) ** 2
        self.moduli = Moduli(lame, shear)
        self._stiffness = 2 * d * (d + 2) * shear / stencil.integral(1)
        cuts = cut_shares(stencil, 1, np.c_[np.eye(d)[0], normals(d)]).sum(axis=1)
        self._cheapest_cut = stencil.crossing_integral(0) * cuts.min()  # which a crack will find
        self._peak = cache(self._peak_over_onset)
        self._kept = 1.0
        for _ in range(4):  # an open crack carries (d + 2) μ times the onset strain, times the kept share
            early_peak = self._peak_over_onset(1e4 * stencil.longest, 1 + _DROP)
            self._kept = min(_MARGIN * early_peak * young / ((d + 2) * shear), 1.0)
        self.onset, self.ductility = self._calibrate(1.0, 1.0, 1.0)
        self.least_ductility = _LEAST_DUCTILITY * stencil.longest / self.ductility

    def passes(self) -> list[Pass]:
        return dilatation_passes(self) if self.state_based else []

    def strain(self, bond: Bond) -> Value:
        if self._is_finite:
            return stretch(green_strain(bond))
        return dot([xi / bond.length**2 for xi in bond.xi], bond.eta)

    def failure_index(self, bond: Bond, strain: Value) -> Value:
        return strain * (bond.inverse_critical_ratio / self.onset)

    def history(self, bond: Bond, strain: Value) -> Value:
        failure_index = self.failure_index(bond, strain)
        return seldom(failure_index > 1, lambda: np.maximum(bond.history, failure_index), bond.history)

    def force(self, bond: Bond, strain: Value) -> list[Value]:
        secant = self._secant(bond, strain)
        tension = np.where(strain < 0, strain, secant * strain)
        if self.dilatation_stiffness:
            pressure = sum(bond.dilatation) * (self.dilatation_stiffness / self._stiffness)
            tension = tension + np.where(bond.intact, secant * pressure, 0.0)
        size = self._stiffness * bond.weight / bond.length
        if self._is_finite:
            return along(bond, tension * size * shortcut(_inverse_length, strain))
        return [tension * (size * xi) for xi in bond.xi]

    def dilatation(self, bond: Bond, strain: Value) -> Value:
        return np.where(bond.intact, self._secant(bond, strain) * strain * (bond.weight * bond.length), 0.0)

    def lost_dilatation(self, bond: Bond, strain: Value) -> Value:
        """At the strain on the way that suits a secant which goes as its inverse."""
        before, now = np.maximum(bond.history, 1.0), self._furthest(bond, strain)
        ratio = now / before
        mean = np.where(ratio > 1.0001, np.log(ratio) / np.maximum(ratio - 1, 1e-4), 1.0) * strain
        fall = self._pull(bond, before) / before - self._pull(bond, now) / now
        return fall * mean * (bond.weight * bond.length)

    def energy(self, bond: Bond, strain: Value) -> Value:
        elastic = np.where(strain < 0, 1.0, self._secant(bond, strain)) * strain * strain
        energy = elastic * (self._stiffness / 4 * bond.weight * bond.length) + self.dissipated(bond, strain)
        if self.dilatation_stiffness:
            energy = energy + self.dilatation_stiffness / 2 * bond.dilatation[0] * self.dilatation(
                bond, strain
            )
        return energy

    def dissipated(self, bond: Bond, strain: Value) -> Value:
        whole = (self.onset * bond.critical_ratio) ** 2 * (self.ductility * bond.ductility_ratio)
        return self.damage(bond, strain) * whole * (self._stiffness / 2 * bond.weight)

    def damage(self, bond: Bond, strain: Value) -> Value:
        """The share of its fracture energy that it has spent."""

        def spent() -> Value:
            furthest, whole = self._furthest(bond, strain), self._area(bond)
            area = sum(
                share * span * self._curve.area((furthest - 1) / span) for share, span in self._parts(bond)
            )
            return (0.5 + area - 0.5 * self._pull(bond, furthest) * furthest) / whole

        return seldom(self._has_softened(bond, strain), spent, 0.0)

    def in_zone(self, stiffness: float, toughness: float, strength: float) -> tuple[float, float]:
        if strength > _ENDLESS:
            return 1 / strength, 1.0
        onset, ductility = self._calibrate(stiffness, toughness, strength)
        return self.onset / onset, ductility / self.ductility

    def in_field(self, stiffness: np.ndarray, toughness: np.ndarray, strength: np.ndarray) -> Sequence[Value]:
        """From the peaks at a fixed ladder of ductilities, between which it changes little."""
        strain, plain = self._uncalibrated(stiffness, toughness, strength)
        tightest = plain.argmin()
        self._require_room(*(float(part[tightest]) for part in (stiffness, toughness, strength)))
        rungs = [_LEAST_DUCTILITY * self.stencil.longest]
        while rungs[-1] / self._peak(rungs[-1]) ** 2 < plain.max() and len(rungs) < _RUNGS:
            rungs.append(rungs[-1] * (2 if len(rungs) < _RUNGS / 2 else 8))
        peaks = np.array([self._peak(rung) for rung in rungs])
        peak = np.interp(-1 / plain, -(peaks**2) / rungs, peaks)
        return self.onset * peak / strain, plain * peak**2 / self.ductility

    def _has_softened(self, bond: Bond, strain: Value) -> Value:
        return (self.failure_index(bond, strain) > 1) | (bond.history > 0)

    def _furthest(self, bond: Bond, strain: Value) -> Value:
        return np.maximum(np.maximum(bond.history, 1.0), self.failure_index(bond, strain))

    def _area(self, bond: Bond) -> Value:
        """Under the bond's curve, with force and strain in units of their values at the onset."""
        # A bond without weight may be longer than the limit was made for.
        return bond.ductility_ratio * (self.ductility / np.minimum(bond.length, self.stencil.longest))

    def _parts(self, bond: Bond) -> list[tuple[float, Value]]:
        """The two curves' shares of the onset force, and their scales of strain."""
        falling, dropped = self._area(bond) - 0.5, 1 - self._kept
        short = np.minimum(falling, _DROP)
        return [(dropped, short), (self._kept, (falling - dropped * short) / self._kept)]

    def _pull(self, bond: Bond, failure_index: Value) -> Value:
        return sum(
            share * self._curve.stress((failure_index - 1) * (1 / span)) for share, span in self._parts(bond)
        )

    def _secant(self, bond: Bond, strain: Value) -> Value:
        """The stiffness in tension, over that at first."""

        def softened() -> Value:
            furthest = self._furthest(bond, strain)
            return self._pull(bond, furthest) / furthest

        return seldom(self._has_softened(bond, strain), softened, 1.0)

    def _uncalibrated(self, stiffness: Any, toughness: Any, strength: Any) -> tuple[Any, Any]:
        """The onset strain and the ductility, if a bar peaked just as its first bond did."""
        strain = strength * self.tensile_strength / (stiffness * self._young)
        per_ductility = stiffness * self._stiffness / 2 * self._cheapest_cut * strain**2
        return strain, toughness * self.fracture_energy / per_ductility

    def _require_room(self, stiffness: float, toughness: float, strength: float) -> None:
        strain, plain = self._uncalibrated(stiffness, toughness, strength)
        least = _LEAST_DUCTILITY * self.stencil.longest
        if (room := plain * self._peak(least) ** 2 / least) < 1:
            horizon, ratio = room * self.stencil.horizon, self.stencil.horizon / self.stencil.spacing
            length = toughness * self.fracture_energy / (stiffness * self._young * strain**2)
            raise CaseError(
                f"domain.horizon: {self.stencil.horizon:g} leaves a crack no room to soften where"
                f" E G_c / f_t² is {length:.3g}. At {ratio:.3g} spacings the largest that works is"
                f" {_rounded_down(horizon):g}. Refine the grid, or lower the tensile strength."
            )

    def _calibrate(self, stiffness: float, toughness: float, strength: float) -> tuple[float, float]:
        """The onset strain at which a bar peaks at f_t, and the ductility at which a cut then costs G_c."""
        self._require_room(stiffness, toughness, strength)
        strain, plain = self._uncalibrated(stiffness, toughness, strength)
        ductility = _LEAST_DUCTILITY * self.stencil.longest
        for _ in range(30):  # the peak hardly depends on it
            earlier, ductility = ductility, plain * (peak := self._peak(ductility)) ** 2
            if abs(ductility / earlier - 1) < 1e-3:
                break
        return strain / peak, ductility

    def _peak_over_onset(self, ductility: float, farthest: float = FARTHEST) -> float:
        """A bar's peak stress over E times the onset strain: bonds at a slant take more as others soften."""
        trial = copy(self)
        trial.onset, trial.ductility = self.tensile_strength / self._young, ductility
        tests = [UniaxialTest(trial, diagonal) for diagonal in (False, True)]
        peaks = [test.peak(test.first_damage(), farthest) for test in tests]
        return float(np.mean(peaks)) / self.tensile_strength


def _inverse_length(stretch: Value) -> Value:
    return 1 / (1 + stretch)


def _rounded_down(value: float) -> float:
    unit = 10 ** (np.floor(np.log10(value)) - 2)
    return float(np.floor(value / unit) * unit)


_DEFAULTS = {"even_toughness": True, "compression": "linear"}
MODEL = Model("quasi-brittle", QuasiBrittle, Keys, check, _DEFAULTS, ("break_factor", "irreversible"))
