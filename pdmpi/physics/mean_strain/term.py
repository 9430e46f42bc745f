"""The strain that a periodic cell is given, and the stress that it answers with."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdmpi.compute.imposed import UniformStrain
from pdmpi.core.parallel import total
from pdmpi.physics.imposed import Imposed
from pdmpi.specimen.body import Body, State


class MeanStrain(Imposed):
    """The state's displacement is what is left when this is taken out, and so repeats from cell to cell."""

    def __init__(self, body: Body, given: Mapping[str, Any]) -> None:
        super().__init__(body, UniformStrain(body.layout))
        self._formulas = {
            tuple(map("xyz".index, pair)): body.formula(value, f"domain.mean_strain.{pair}")
            for pair, value in given.items()
        }

    def _set(self, state: State) -> None:
        for (row, column), formula in self._formulas.items():
            self.values[row, column] = self.values[column, row] = formula(np.zeros((1, 1)), state.time)

    def open_ledger(self, state: State) -> None:
        self._strain = self.values.copy()
        self._stress = self.conjugates.sum(axis=1).reshape(self.values.shape) + self.others.stress()

    def end_step(self, state: State) -> float:
        strain, stress = self._strain, self._stress
        self.open_ledger(state)
        return float(np.sum((stress + self._stress) * (self._strain - strain))) / 2

    def readings(self, state: State) -> dict[str, Any]:
        stress = total(self.body.comm, self._stress) / self.body.lattice.box.size
        tensors = {"strain": self._strain, "stress": stress}
        return {
            f"mean_{name}_{'xyz'[a]}": row for name, rows in tensors.items() for a, row in enumerate(rows)
        }
