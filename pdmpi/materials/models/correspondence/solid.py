"""One zone's material: its classical law, brought to the case's dimension, and the energy of the misfit."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.materials.classical import ClassicalLaw, Point
from pdmpi.materials.dual import value_of
from pdmpi.materials.iteration import root
from pdmpi.materials.law import Moduli, Value
from pdmpi.materials.nodal import Formulas
from pdmpi.materials.stencil import Stencil
from pdmpi.materials.tensors import Symmetric

from .elastic import Isotropic, Orthotropic
from .failure import Band, Failure
from .formulas import PointFormula
from .misfit import cracked_misfit, sound_misfit
from .plastic import Plastic
from .viscoelastic import Prony

_MISFIT_CRACKED = 0.03  # the misfit's stress in a crack, over the strength
# Squared strains of a cut node, in all and besides its opening, past which the faces have lost each other.
_PARTED, _DISTORTED = 1.0, 0.1
_LEAST_LASTING = 0.02  # of the shear modulus, that the misfit keeps in a solid that relaxes to a fluid


class Solid:
    def __init__(self, material: Any, key: str, stencil: Stencil, formulas: Formulas) -> None:
        """`material` has the zone's constants, and `key` is its name in messages."""
        self.law, self.material, d = _classical_law(material, key, formulas), material, stencil.dimension
        stiffness, self._free = self.law.stiffness(), 2 if material.plane == "stress" else 3
        self._across = float(stiffness[2, 2, 2, 2])
        if self._free == 2:
            stiffness = stiffness - np.multiply.outer(stiffness[..., 2, 2], stiffness[2, 2]) / self._across
        waves = _wave_moduli(stiffness[:d, :d, :d, :d]) if np.isfinite(stiffness).all() else np.zeros(1)
        if not waves.min() > 0:
            raise CaseError(
                f"{key}.model: at zero strain, its stress must rise with the strain in every direction."
            )
        self.moduli = Moduli(float(waves.max() - 2 * waves.min()), float(waves.min()))
        self.is_isotropic = bool(np.ptp(waves, axis=0).max() < 1e-9 * waves.max())
        self.misfit_modulus = self.moduli.shear * max(self.law.lasting_share, _LEAST_LASTING)
        self.state, self.inputs = dict(self.law.state), {"youngs_modulus_ratio": 1.0, **self.law.inputs}
        self.failure = material.fracture_energy and Failure(material, key, d, stencil.spacing, formulas, bool(self.law.state))
        if self.failure:
            self.state |= self.failure.state | {"onset_misfit": 0, "eroded": 0}
            self.inputs |= self.failure.inputs

    def respond(self, strain: Symmetric, misfit: Value, point: Point) -> dict[str, Any]:
        """The `stress`, strain `across` a plane, `energy`, the misfit's `secant`, what the step has
        `dissipated`, and the new state. `misfit` is m².
        """
        if self._free == 2:
            strain = self._free_across(strain, point)
        result = {"dissipated": 0.0, **self.law.update(strain, point), "across": strain[2, 2]}
        modulus = self.misfit_modulus * point.youngs_modulus_ratio
        flow_stress = result.get("flow_stress")
        if self.failure:
            strength = self.failure.strength(point)
            residual = _MISFIT_CRACKED * (
                strength if flow_stress is None else np.minimum(flow_stress, strength)
            )
            energy, secant = cracked_misfit(misfit, modulus, flow_stress, point.onset_misfit, residual)
        else:
            energy, secant = sound_misfit(misfit, modulus, flow_stress)
        result |= {"energy": result["energy"] + energy, "secant": secant}
        if self.failure:
            result |= self._cracked(result, strain, energy, point)
            reached = np.maximum(value_of(misfit), np.square(residual / modulus) + 1e-60)
            begins = (result["stress_growth"] > 0) & (point.stress_growth <= 0)
            result["onset_misfit"] = np.where(begins, reached, point.onset_misfit)
        return result | {"plastic": result["dissipated"] if isinstance(self.law, Plastic) else 0.0}

    def _cracked(
        self, sound: dict[str, Any], strain: Symmetric, of_misfit: Value, point: Point
    ) -> dict[str, Any]:
        """A node keeps its stiffness against a crack's closing, so that the faces push, without friction."""
        before = Band.of(vars(point))
        opening = before.across.dot(strain)
        closing = np.minimum(opening - before.closed_strain, 0.0)
        pressed = before.across * (before.closing_modulus * closing)
        stored = 0.5 * before.closing_modulus * closing * closing
        square = strain.dot(strain)
        is_adrift = (square > _PARTED) | (square - np.square(np.maximum(opening, 0.0)) > _DISTORTED)
        energy = sound["energy"] - stored
        band, dissipated, state = self.failure.update(
            strain,
            sound["stress"],
            energy,
            energy - of_misfit if "flow_stress" in sound else energy,
            sound["dissipated"],
            sound["plastic_strain"] - point.plastic_strain if "plastic_strain" in sound else 0.0,
            self.law.axes(point) if isinstance(self.law, Orthotropic) else None,
            point,
        )
        kept, was_cut = band.kept, point.stress_loss >= 1
        for name in self.law.state:  # nothing flows in an open crack
            keep = partial(np.where, was_cut)
            old, new = getattr(point, name), sound[name]
            state[name] = Symmetric(map(keep, old, new)) if self.law.state[name] else keep(old, new)
        return {
            **state,
            **band._asdict(),
            "stress": (sound["stress"] - pressed) * kept + pressed,
            "energy": energy * kept + stored,
            "secant": sound["secant"] * kept,
            "dissipated": dissipated,
            "eroded": np.where(was_cut & is_adrift, 1.0, point.eroded),
        }

    def _free_across(self, strain: Symmetric, point: Point) -> Symmetric:
        """With the strain zz at which the stress zz is zero."""

        def completed(across: Value, *plane: Value) -> Symmetric:
            return Symmetric([*plane[:2], across, 0.0, 0.0, plane[2]])

        def pressure(*strains: Value) -> Value:
            return -self.law.update(completed(*strains), point)["stress"][2, 2]

        plane = [strain[0, 0], strain[1, 1], strain[0, 1]]
        if isinstance(self.law, Isotropic | Orthotropic):
            return completed(pressure(0.0, *plane) / (self._across * point.youngs_modulus_ratio), *plane)
        size = sum(map(abs, plane)) + 1e-6
        return completed(root(pressure, plane, -1 - 4 * size, 1 + 4 * size, self._across * size), *plane)


def _classical_law(material: Any, key: str, formulas: Formulas) -> ClassicalLaw:
    if callable(material.model):
        return material.model(material)
    if isinstance(material.youngs_modulus, tuple):
        return Orthotropic(material)
    if material.yield_stress is not None:
        own = ["plastic_strain", "plastic_rate"]
        return Plastic(material, PointFormula(formulas, material.yield_stress, f"{key}.yield_stress", own))
    return Prony(material) if material.relaxation else Isotropic(material)


def _wave_moduli(stiffness: np.ndarray) -> np.ndarray:
    """(directions, d): density times the squared speeds of plane waves."""
    d = len(stiffness)
    directions = np.array([way for way in product(range(-6, 7), repeat=d) if any(way)], float)
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    return np.linalg.eigvalsh(np.einsum("abcd,nb,nd->nac", stiffness, directions, directions))
