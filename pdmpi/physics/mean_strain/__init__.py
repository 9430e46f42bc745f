"""The mean strain of a periodic cell. Its key is in [domain]."""

from typing import Any

from pdmpi.physics.module import Module


class Straining(Module):
    order = 5  # since other terms ask the body for it as they are made

    def is_used(self, case: Any) -> bool:
        return bool(case.domain.mean_strain)

    def terms(self, body: Any, case: Any) -> list[Any]:
        from .term import MeanStrain

        return [MeanStrain(body, case.domain.mean_strain)]

    def doubles(self, plan: Any) -> float:
        return plan.lattice.dimension**2


MODULE = Straining
