"""A key's expression of a node's state, as a kernel can evaluate it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.materials.classical import Point
from pdmpi.materials.dual import Dual, value_of
from pdmpi.materials.law import Value
from pdmpi.materials.nodal import Formulas


class PointFormula:
    """Besides its `own` variables it may use the position, and the fields that modules give the nodes."""

    def __init__(self, formulas: Formulas, value: Any, key: str, own: Sequence[str]) -> None:
        self._formula = formulas(value, key, own)
        self.inputs = {name: 0.0 if name in "xyz" else None for name in sorted(self._formula.used - set(own))}
        try:
            first = value_of(self(Point(**dict.fromkeys(self.inputs, 1.0)), **dict.fromkeys(own, _AT_REST)))
            self._formula.of(dict.fromkeys(self._formula.used, _AT_REST))
        except (TypeError, AttributeError) as error:
            raise CaseError(
                f"{key}: {error}. Write it with arithmetic, <, >, exp, log, sqrt, tanh, sin, cos, atan, abs,"
                " min, max, clip, where and tables."
            ) from None
        if not self.inputs and not 0 < first < np.inf:
            raise CaseError(
                f"{key}: it is {first:.6g} where {' and '.join(own)} start from 0; it must be positive."
            )

    def __call__(self, point: Point, **own: Any) -> Value:
        return self._formula.of(own | {name: getattr(point, name) for name in self.inputs})


_AT_REST = Dual(np.float64(1e-30), 1.0)
