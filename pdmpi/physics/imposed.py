"""Strains that are imposed on the bonds, and do work on them: a cell's mean strain, and the thermal one."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from pdmpi.core.parallel import largest, total
from pdmpi.specimen.body import Body, State

from .term import Term


class Imposed(Term):
    """It adds no force itself, but sets `values`, which the bonds read; so it comes before them.

    A static solver brings in a step's change by parts: `lag` is the share that is still to come.
    """

    def __init__(self, body: Body, values: np.ndarray) -> None:
        super().__init__(body)
        self.values, self.lag = values, 0.0

    @abstractmethod
    def _set(self, state: State) -> None:
        """The values that belong to a state."""

    def apply(self, state: State) -> None:
        self._set(state)
        if self.lag:
            self.values += self.lag * (self._earlier - self.values)

    def hold_back(self, trial: State) -> float:
        """Lag at the present values, on the way to the trial's. Gives the largest change of strain."""
        self._earlier, self.lag = self.values.copy(), 1.0
        self._set(trial)
        return float(largest(self.body.comm, abs(self.values - self._earlier).max()))


class MeanStrain(Imposed):
    """The state's displacement is what is left when this is taken out, and so repeats from cell to cell."""

    def __init__(self, body: Body, virial: Callable[[], np.ndarray]) -> None:
        """`virial` gives this rank's (d, d) sum of stress over its nodes, besides that of the bonds."""
        assert body.medium.mean_strain is not None and body.medium.conjugates is not None
        super().__init__(body, body.medium.mean_strain)
        self._of_bonds, self._of_others = body.medium.conjugates[-self.values.size :], virial
        self._formulas = {
            tuple(map("xyz".index, pair)): body.case.formula(given, f"domain.mean_strain.{pair}")
            for pair, given in body.case.domain.mean_strain.items()
        }

    def _set(self, state: State) -> None:
        for (row, column), formula in self._formulas.items():
            self.values[row, column] = self.values[column, row] = formula(np.zeros((1, 1)), state.time)

    def open_ledger(self, state: State) -> None:
        self._strain = self.values.copy()
        self._stress = self._of_bonds.sum(axis=1).reshape(self.values.shape) + self._of_others()

    def end_step(self, state: State) -> float:
        strain, stress = self._strain, self._stress
        self.open_ledger(state)
        return float(np.sum((stress + self._stress) * (self._strain - strain))) / 2

    def readings(self) -> dict[str, np.ndarray]:
        stress = total(self.body.comm, self._stress) / self.body.lattice.box.size
        tensors = {"strain": self._strain, "stress": stress}
        return {
            f"mean_{name}_{'xyz'[a]}": row for name, rows in tensors.items() for a, row in enumerate(rows)
        }
