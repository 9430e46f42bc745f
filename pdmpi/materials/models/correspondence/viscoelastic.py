"""A shear modulus that relaxes as a Prony series: G(t) = G (1 − Σ g (1 − exp(−t/τ)))."""

from typing import Any

import numpy as np

from pdmpi.materials.classical import ClassicalLaw, Point
from pdmpi.materials.tensors import IDENTITY, Symmetric

from .elastic import Isotropic


class Prony(ClassicalLaw):
    """Each term is a spring and a dashpot in series. A step is exact if the strain's rate is steady in it."""

    inputs = Isotropic.inputs

    def __init__(self, material: Any) -> None:
        self._elastic = Isotropic(material)
        self._terms = {f"spring_strain_{number}": term for number, term in enumerate(material.relaxation)}
        self.state = dict.fromkeys(["deviatoric_strain", *self._terms], 2)
        self.lasting_share = 1 - sum(share for share, _ in self._terms.values())

    def update(self, strain: Symmetric, point: Point) -> dict[str, Any]:
        (bulk, shear), deviator = self._elastic.moduli(point), strain.deviator
        change, result = deviator - point.deviatoric_strain, dict[str, Any](deviatoric_strain=deviator)
        stress = deviator * (2 * self.lasting_share * shear) + IDENTITY * (bulk * strain.trace)
        energy, dissipated = stress.dot(strain) * 0.5, 0.0
        for name, (share, time) in self._terms.items():
            span, before, modulus = (
                np.maximum(point.time_step / time, 1e-30),
                getattr(point, name),
                share * shear,
            )
            decay = np.expm1(-span)
            result[name] = now = before * (1 + decay) - change * (decay / span)
            stress, energy = stress + now * (2 * modulus), energy + modulus * now.dot(now)
            dissipated = dissipated + modulus * (before + now).dot(change - (now - before))
        return result | {"stress": stress, "energy": energy, "dissipated": dissipated}
