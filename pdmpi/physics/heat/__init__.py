"""A temperature that is conducted or prescribed, and the strain that it causes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pdmpi.case import Case, Formula
from pdmpi.core.schema.messages import Mistakes, show
from pdmpi.physics.module import Module

from .tables import Heat, Temperature, ThermalKeys

_REFERENCE = "temperature.reference"
_SOURCES = ("reference", "initial", "prescribed")  # the first that is given sets it


def conducts(case: Any) -> bool:
    return bool(case.temperature and case.temperature.initial is not None)


def _heat_has_its_constants(case: Any) -> Mistakes:
    material = case.material
    if case.heat and not conducts(case):
        yield "heat", "needs conduction; give [temperature] an initial value"
    if case.temperature and not material.given("thermal_expansion"):
        yield "material.thermal_expansion", "is missing; [temperature] needs it, even if it is 0"
    for key in ("conductivity", "heat_capacity"):
        if conducts(case) and not material.given(key):
            yield f"material.{key}", "is missing; conduction needs it. Or give temperature.prescribed"
    if case.temperature and case.dimension == 2 and not material.plane:
        yield "material.plane", 'is missing; thermal strain in 2D needs "stress" or "strain"'
    if case.temperature and case.exact and case.exact.manufactured:
        yield "exact.manufactured", "its force is for a uniform material without heat"


class Heating(Module):
    tables, material_keys, fields, order = [Temperature, list[Heat]], ThermalKeys, ["temperature"], 70
    inputs = ["temperature"]
    checks = [_heat_has_its_constants]

    def usual_inputs(self, case: Any) -> dict[str, float]:
        if not (table := case.temperature):
            return {}
        given = case.formula(table.initial if conducts(case) else table.prescribed, "temperature")
        return {"temperature": float(np.nanmedian(given.unchecked(case.domain.samples())))}

    def derived(self, case: Any) -> dict[str, Any]:
        output = case.output
        if case.temperature and "fields" not in output.model_fields_set:
            vars(output := output.model_copy())["fields"] += ("temperature",)
        return {"output": output}

    def state(self, case: Any) -> dict[str, Any]:
        """`heating` is the temperature's rate of change in the last step."""
        from pdmpi.specimen.body.variables import NodalField

        staged = conducts(case)
        temperature = NodalField(on_trial=True, staged=staged, settable=staged, probed=True)
        return {"temperature": temperature, "heating": NodalField(on_trial=True, staged=staged)}

    def terms(self, body: Any, case: Any) -> list[Any]:
        from .thermal import Thermal

        return [Thermal(body, case.temperature, self.reference_state(case)[_REFERENCE], case.heat, case.time)]

    def warnings(self, plan: Any) -> Iterator[str]:
        case = plan.case
        if not case.temperature and (keys := case.material.given(*ThermalKeys.model_fields)):
            yield (
                f"material.{keys[0]}: it has no effect without a [temperature] table."
                " Add one, or remove this."
            )
        if not case.temperature and "temperature" in case.output.fields:
            yield "output.fields: without a [temperature] table, the field temperature is all zeros."

    def doubles(self, plan: Any) -> float:
        return 2

    def reference_state(self, case: Any) -> dict[str, Formula]:
        name = next(n for n in _SOURCES if getattr(case.temperature, n) is not None)
        return {_REFERENCE: case.formula_at_start(getattr(case.temperature, name), f"temperature.{name}")}

    def stage_mismatch(
        self, record: Mapping[str, Any], now: Mapping[str, Any], moved: Mapping[str, str]
    ) -> str | None:
        """A reference that is given anew is meant to move."""
        if _REFERENCE not in moved or now.get(_REFERENCE) not in (None, record["physics"].get(_REFERENCE)):
            return None
        mend = "Give [temperature] a reference, to say whether the earlier one still holds"
        if _REFERENCE in now:
            mend = "Restore the parameters and tables that it uses or, if that is meant, write it anew"
        key = next(f"temperature.{name}" for name in _SOURCES if f"temperature.{name}" in record["physics"])
        return (
            f"was free of stress at its {key}, {show(record['physics'][key])}, at time zero, and this case"
            f" moves that: {_REFERENCE} {moved[_REFERENCE]}. {mend}"
        )


MODULE = Heating
Case.conducts = property(conducts)  # type: ignore[attr-defined]  # as released
