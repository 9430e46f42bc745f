"""Body forces, tractions and pressure."""

from collections.abc import Iterable
from typing import Any

from pdmpi.physics.module import Module

from .table import Load


class Loading(Module):
    tables, order = [list[Load]], 10

    def is_used(self, case: Any) -> bool:
        return True

    def terms(self, body: Any, case: Any) -> list[Any]:
        from .loads import Loads

        return [Loads(body, case.load, case.exact, case.time.end)]

    def warnings(self, plan: Any) -> Iterable[str]:
        from .warnings import overloads, patches

        return *overloads(plan, plan.case.load), *patches(plan.case.load)

    def doubles(self, plan: Any) -> float:
        everywhere = (load.use == "volume" and load.region is load.label is None for load in plan.case.load)
        return 2 * plan.lattice.dimension * any(everywhere)


MODULE = Loading
