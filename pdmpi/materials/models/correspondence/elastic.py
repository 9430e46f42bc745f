"""Hooke's law, for isotropic and for orthotropic solids."""

from typing import Any

import numpy as np

from pdmpi.materials.classical import ClassicalLaw, Point
from pdmpi.materials.law import Value, dot
from pdmpi.materials.tensors import IDENTITY, Matrix, Symmetric, transposed


class Isotropic(ClassicalLaw):
    inputs = {"youngs_modulus_ratio": 1.0}

    def __init__(self, material: Any) -> None:
        young, poisson = material.youngs_modulus, material.poisson_ratio
        self._bulk, self._shear = young / (3 - 6 * poisson), young / (2 + 2 * poisson)

    def moduli(self, point: Point) -> tuple[Value, Value]:
        """In bulk and in shear."""
        return self._bulk * point.youngs_modulus_ratio, self._shear * point.youngs_modulus_ratio

    def update(self, strain: Symmetric, point: Point) -> dict[str, Any]:
        bulk, shear = self.moduli(point)
        stress = strain * (2 * shear) + IDENTITY * ((bulk - 2 / 3 * shear) * strain.trace)
        return {"stress": stress, "energy": stress.dot(strain) * 0.5}


class Orthotropic(ClassicalLaw):
    def __init__(self, material: Any) -> None:
        compliance, shears = orthotropic_constants(material)
        self._normal, self._shears = np.linalg.inv(compliance).tolist(), shears
        angle, self._axes = material.fibre_angle or 0.0, None
        if material.axes:
            first, second = (np.divide(axis, np.linalg.norm(axis)) for axis in material.axes[:2])
            second = (second - first * (first @ second)) / np.linalg.norm(np.cross(first, second))
            self._axes = np.array([first, second, np.cross(first, second)]).tolist()
        elif isinstance(angle, float):
            self._axes = _turned(float(np.cos(np.radians(angle))), float(np.sin(np.radians(angle))))
        else:
            self.inputs = {"fibre_cosine": 1.0, "fibre_sine": 0.0}

    def axes(self, point: Point) -> Matrix:
        """The material's, as rows. The first lies along the fibres."""
        return self._axes or _turned(point.fibre_cosine, point.fibre_sine)

    def update(self, strain: Symmetric, point: Point) -> dict[str, Any]:
        own = strain.along(axes := self.axes(point))
        shears = [2 * modulus * part for modulus, part in zip(self._shears, own.parts[3:], strict=True)]
        stress = Symmetric([*(dot(row, own.parts[:3]) for row in self._normal), *shears])
        return {"stress": stress.along(transposed(axes)), "energy": stress.dot(own) * 0.5}


def orthotropic_constants(material: Any) -> tuple[np.ndarray, list[float]]:
    """The compliance to normal stresses, and G₂₃, G₁₃, G₁₂. A lamina in plane stress keeps its thickness."""
    young, shear, poisson = material.youngs_modulus, material.shear_modulus, material.poisson_ratio
    if len(young) == 2:
        young, shear, poisson = (*young, young[1]), (shear,) * 3, (poisson, 0.0, 0.0)
    compliance = np.diag(1 / np.array(young))
    for (a, b), ratio in zip([(0, 1), (0, 2), (1, 2)], poisson, strict=True):
        compliance[a, b] = compliance[b, a] = -ratio / young[a]
    return compliance, list(shear[::-1])


def _turned(cosine: Value, sine: Value) -> Matrix:
    return [[cosine, sine, 0.0], [-sine, cosine, 0.0], [0.0, 0.0, 1.0]]
