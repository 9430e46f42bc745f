"""What a run's case says of the places round a crack tip."""

from typing import Any, NamedTuple

import numpy as np

from ..body.nodes import holds
from ..body.plan import lattice_of
from ..body.zones import zone_properties
from ..case import Case, make_law, nominal
from ..case.writer import dumps
from ..errors import CaseError
from ..model import Moduli
from ..model.keys import varies
from ..schema.messages import FROM_PYTHON
from .run_folder import RunFolder

_KEPT = ("parameters", "controls", "tables", "domain", "material", "crack", "zone", "time")


class Solid(NamedTuple):
    moduli: Moduli
    density: float


class Setting:
    """Loads and constraints that came from Python, or have a label, are not known to it."""

    def __init__(self, results: RunFolder) -> None:
        data: dict[str, Any] = {name: table for name, table in results.tables.items() if name in _KEPT}
        data["domain"] = {key: value for key, value in data.get("domain", {}).items() if key != "body"}
        for name in ("load", "constraint"):
            tables = results.tables.get(name, ())
            data[name] = [table for table in tables if FROM_PYTHON not in str(table) and "label" not in table]
        self.case = case = Case.from_text(dumps(data), results.folder)
        uneven = any(
            map(varies, [case.material.youngs_modulus, *(zone.youngs_modulus for zone in case.zone)])
        )
        if uneven or "temperature" in results.tables or any(zone.label is not None for zone in case.zone):
            raise CaseError("J depends on its ring where there is heat, a graded modulus or a labelled zone.")
        self.lattice, self._law = lattice_of(case), make_law(case)
        self._zones = zone_properties(nominal(case), self._law)

    def solid(self, point: np.ndarray) -> Solid:
        zone = self._zones[self._zone_numbers(point[:, None])[0]]
        return Solid(Moduli(*(zone.stiffness * modulus for modulus in self._law.moduli)), zone.density)

    def disturbed(self, points: np.ndarray, tip: np.ndarray) -> np.ndarray:
        """Which points are of another solid than the tip's, or are held."""
        kinds = np.array([(zone.stiffness, zone.density) for zone in self._zones])
        other = (kinds[self._zone_numbers(points)] != kinds[self._zone_numbers(tip[:, None])]).any(axis=1)
        for constraint in self.case.constraint:
            if constraint.point:
                other |= np.linalg.norm(points.T - constraint.point, axis=1) < 2 * self.case.domain.horizon
            else:
                other |= holds(self.case.region(constraint.region or 1, "constraint"), points)
        return other

    def pressure(self, points: np.ndarray, time: float) -> float:
        """On a crack's faces at some points. It is nan unless an even pressure is all their load."""
        pressures = np.zeros(points.shape[1])
        for load in (load for load in self.case.load if load.region and not load.side):
            loaded = holds(self.case.region(load.region, "load"), points)
            if load.traction is not None and loaded.any():
                return np.nan
            pressures += loaded * self.case.formula(load.pressure or 0, "load")(points, time)
        return float(pressures.mean()) if np.ptp(pressures) <= 0.02 * abs(pressures).max() else np.nan

    def _zone_numbers(self, points: np.ndarray) -> np.ndarray:
        numbers = np.zeros(points.shape[1], int)
        for number, zone in enumerate(self.case.zone, 1):
            numbers[holds(self.case.region(zone.region, "zone"), points)] = number
        return numbers
