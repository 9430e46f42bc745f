"""The mean strain of a periodic cell. Its key is in [domain]."""

from collections.abc import Mapping
from typing import Any

from pdmpi.case import Formula
from pdmpi.physics.module import Module

_KEY = "domain.mean_strain."


class Straining(Module):
    order = 5  # since other terms ask the body for it as they are made

    def is_used(self, case: Any) -> bool:
        return bool(case.domain.mean_strain)

    def terms(self, body: Any, case: Any) -> list[Any]:
        from .term import MeanStrain

        return [MeanStrain(body, case.domain.mean_strain)]

    def doubles(self, plan: Any) -> float:
        return plan.lattice.dimension**2

    def reference_state(self, case: Any) -> dict[str, Formula]:
        return {
            _KEY + pair: case.formula(value, _KEY + pair) for pair, value in case.domain.mean_strain.items()
        }

    def stage_mismatch(
        self, record: Mapping[str, Any], now: Mapping[str, Any], moved: Mapping[str, str]
    ) -> str | None:
        for key in (key for key in moved if key.startswith(_KEY) and key not in now):
            return (
                f"ended with a strain that this case drops: {key} {moved[key]}. Give that value to hold it,"
                " or 0 to release it"
            )
        return None


MODULE = Straining
