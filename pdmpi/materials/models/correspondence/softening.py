"""A solid whose modulus depends on the temperature."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.materials.classical import Point
from pdmpi.materials.dual import Dual
from pdmpi.materials.law import Value
from pdmpi.materials.nodal import Formulas
from pdmpi.materials.stencil import Stencil
from pdmpi.materials.tensors import Symmetric

from .solid import Solid


class Softening(Solid):
    """It adds the `energy_slope` by the temperature, from which the ledger has the work of heating."""

    def __init__(
        self, material: Any, key: str, stencil: Stencil, formulas: Formulas, usual: Mapping[str, float]
    ) -> None:
        self._formula = formulas(material.youngs_modulus, name := f"{key}.youngs_modulus", ["temperature"])
        if self._formula.used != {"temperature"} or "temperature" not in usual:
            raise CaseError(
                f"{name}: it needs a [temperature] table, and then cannot depend on position too."
            )
        try:
            self._usual = float(
                self._formula.of({"temperature": Dual(np.float64(usual["temperature"]), 1.0)}).value
            )
        except (TypeError, AttributeError) as error:
            raise CaseError(f"{name}: {error}. Write it with arithmetic, exp, min, max or a table.") from None
        if not 0 < self._usual < np.inf:
            raise CaseError(f"{name}: it is {self._usual:.6g} at the start, and must be positive.")
        super().__init__(material.model_copy(update={"youngs_modulus": self._usual}), key, stencil, formulas)
        self.inputs |= {"temperature": None}

    def ratio(self, point: Point) -> Any:
        """Of the modulus to the usual one, with its slope. A negative one gives nan, which stops the run."""
        return np.square(
            np.sqrt(self._formula.of({"temperature": Dual(point.temperature, 1.0)}) / self._usual)
        )

    def respond(self, strain: Symmetric, misfit: Value, point: Point) -> dict[str, Any]:
        ratio = self.ratio(point)
        result = super().respond(strain, misfit, Point(**vars(point) | {"youngs_modulus_ratio": ratio.value}))
        return result | {"energy_slope": result["energy"] * (ratio.slope / ratio.value)}
