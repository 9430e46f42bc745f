"""A thermal constant at the nodes, which in any zone may be an expression of the temperature."""

from typing import Any

import numpy as np

from pdmpi.core.errors import CaseError
from pdmpi.core.parallel import agreed
from pdmpi.materials.quadrature import gauss
from pdmpi.specimen.body import Body

_RULE = gauss(0, 1, 16)


class Constant:
    """`levels` are the zones' values at a `usual` temperature, and `field` is the nodes' at that one."""

    def __init__(self, body: Body, key: str, usual: float, positive: bool = True) -> None:
        self._body, self._lowest, given = body, 0 if positive else -np.inf, body.properties.by_zone(key)
        self.varies = given.dtype.kind == "U"
        if not self.varies:
            self.levels, self.field = given, body.properties.field(key)
            return
        places = np.flatnonzero(body.solid[0])
        zones = body.properties.zones_at(places)
        self._formulas = body.properties.formulas(key, ["temperature"])
        self._places = [places[zones == number] for number in range(len(given))]
        with agreed(body.comm):
            self.levels = np.array(
                [self._checked(formula, np.array([usual]))[0] for formula in self._formulas]
            )
        self.field = self.levels[body.properties.zones_at(np.arange(body.layout.size))]

    def at(self, temperature: np.ndarray) -> np.ndarray:
        """Collective. From one component of a field to another, which has the usual values in voids."""
        values = self.field.copy()
        with agreed(self._body.comm):
            for formula, places in zip(self._formulas, self._places, strict=True):
                values[places] = self._checked(formula, temperature[places])
        return values

    def mean(self, start: Any, end: np.ndarray) -> np.ndarray:
        """Collective. Over the temperatures between two."""
        parts = (
            weight * self.at(start + share * (end - start)) for share, weight in zip(*_RULE, strict=True)
        )
        return np.asarray(sum(parts))

    def _checked(self, formula: Any, temperature: np.ndarray) -> np.ndarray:
        if formula.used - {"temperature"}:
            raise CaseError(f"{formula.key}: it may depend on the temperature only; use zones for the rest.")
        values = formula.of({"temperature": temperature}) + np.zeros(temperature.shape)
        for bad in np.flatnonzero(~((values > self._lowest) & (values < np.inf)))[:1]:
            raise CaseError(
                f"{formula.key}: it is {values[bad]:.6g} at a temperature of {temperature[bad]:.6g}. Bound"
                " it, with clip(...) for example."
            )
        return np.asarray(values)
