"""Load steps to equilibrium."""

import warnings

import numpy as np

from pdmpi.case import Solver, Time
from pdmpi.core.errors import CaseError, CaseWarning, RunError
from pdmpi.core.parallel import agreed, total
from pdmpi.physics.constraints.constraints import Motion
from pdmpi.physics.forces import Forces
from pdmpi.solve.newton.loose_nodes import LooseNodes
from pdmpi.solve.newton.rigid import free_motions, imbalance
from pdmpi.specimen.body import State

from .implicit import Implicit
from .scheme import Unconverged

_ITERATIONS_PER_NODE = 50  # along the body: a running crack gains less than a node in each
_UNBALANCED = 0.02  # loads that balance on paper may miss by less than this on the lattice
_BALANCED = 1e-6
_REGULARISATION = 1e-6  # of the stiffness of the longest wave


class Static(Implicit):
    """Each step descends to the nearest minimum of the energy, which may lie beyond a crack's whole run."""

    advice = (
        "To follow a body past its peak load, drive it by a displacement; otherwise check the loads and"
        " constraints then, or raise solver.max_iterations."
    )

    def __init__(self, forces: Forces, state: State, time: Time, solver: Solver) -> None:
        super().__init__(
            forces, state, solver, _ITERATIONS_PER_NODE * max(forces.body.lattice.counts), static=True
        )
        self._holding: list[bool] | None = None
        lattice, (lame, shear) = self.body.lattice, self.body.law.moduli
        self._regularisation = (
            _REGULARISATION * (lame + 2 * shear) / (max(lattice.counts) * lattice.spacing) ** 2
        )
        self._warned, self._loose_nodes = False, LooseNodes(self.body, forces.bonds.operators)
        for instant in np.linspace(state.time, time.end, 8).tolist():
            self._hold(instant, instant, CaseError)
        if state.step == 0:
            self.aim_at(0)
            for imposed in () if self.body.plan.is_staged else forces.imposed:
                imposed.values[:] = 0  # from which the solver is to bring them in
            try:
                self._equilibrate(self._hold(0, 0, CaseError))
            except Unconverged as reason:
                raise self.failure("at t = 0", reason) from None
            self._break_bonds()
            forces.open_ledger(state)

    def attempt(self, time: float) -> bool:
        motion = self._hold(self.state.time, time, RunError)
        surplus, area = self._books()
        self.forces.constraints.current = motion
        self.forces.begin_step(self.state)
        self._equilibrate(motion)
        self._break_bonds()
        self.forces.end_step(self.state)
        new_surplus, new_area = self._books()
        # An unstable crack releases more energy than it needs to grow. The excess is dissipated.
        if new_area > area * (1 + 1e-12) and self.body.comm.rank == 0:
            self.state.dissipated += max(new_surplus - surplus, 0.0)
        return True

    def _books(self) -> list[float]:
        """The work that is neither stored nor dissipated, and the cracked area."""
        self.forces.settle(self.state)
        potential, _, area = self.forces.bonds.totals(self.state.displacement)
        elsewhere = self.forces.energy(self.state) * self.body.lattice.cell_volume + self.forces.dissipated(
            self.state
        )
        return total(self.body.comm, [self.state.work - potential - elsewhere, area]).tolist()

    def _equilibrate(self, motion: Motion) -> None:
        state, balance = self.state, self.balance
        balance.anchor[:] = state.displacement
        self.newton.solve(np.zeros(balance.size), motion, gradually=True)
        state.accept(balance.trial)
        self._motion = motion

    def _break_bonds(self) -> None:
        """Bonds break only at an equilibrium, the worst first, until one is found that they all survive."""
        while any(
            cut(self.state.displacement) for cut in (self.failure_index.break_worst, self._loose_nodes.cut)
        ):
            try:
                self._equilibrate(self._motion)
            except Unconverged as reason:
                raise self.failure(f"as bonds broke at t = {self.state.time:.6g}", reason) from None
        if self.body.law.has_history:
            self.forces.update(self.state)

    def _hold(self, start: float, end: float, refusal: type[Exception]) -> Motion:
        """Puts a step's constraints into the balance, and requires that the loads leave it a solution."""
        body, balance = self.body, self.balance
        motion = self.forces.constraints.motion(self.state.displacement, start, end)
        if self._holding != (holding := self.forces.constraints.holding(start, end)):
            self._holding, balance.held = holding, motion.dofs
            balance.rigid_modes = free_motions(self.forces, motion.dofs)
            if self.forces.supports and len(balance.rigid_modes):  # which of them other terms hold will show
                balance.rigid_modes, balance.regularisation = balance.rigid_modes[:0], self._regularisation
        share = imbalance(self.forces, balance.rigid_modes, end)
        excess = f"at t = {end:.6g} the loads have a net force or moment, {100 * share:.2g}% of their size,"
        with agreed(body.comm):
            if share > _UNBALANCED:
                raise refusal(
                    f"load: {excess} along which no constraint holds the body, so it has no equilibrium."
                    " Balance the loads, add a [[constraint]], or use a dynamic scheme."
                )
        if share > _BALANCED and not self._warned and body.comm.rank == 0:
            self._warned = True
            message = f"load: {excess} that no constraint takes. An even body force makes up for it."
            warnings.warn(message, CaseWarning, 2)
        return motion
