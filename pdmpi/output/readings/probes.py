"""Fields at the points that a case follows."""

from collections.abc import Sequence
from typing import Any

from pdmpi.case import Probe
from pdmpi.output.sampler import Sampler
from pdmpi.specimen.body import Body
from pdmpi.specimen.body.variables import NodalField
from pdmpi.specimen.surface.points import Points


class Probes:
    """Collective."""

    def __init__(self, body: Body, tables: Sequence[Probe]) -> None:
        self._names = [probe.name or number for number, probe in enumerate(tables)]
        self._at = Points(body, [probe.point for probe in tables]) if tables else None

    def readings(self, at: Sampler) -> dict[str, Any]:
        if not self._at:
            return {}
        state, read = at.state, self._at.read
        values = {
            "u": read(state.displacement) + at.mean_displacement(self._at.points.T),
            "v": read(state.velocity),
        }
        for name, variable in state.variables(NodalField):
            if variable.probed:
                values[name] = read(getattr(state, name))[0 if variable.entries == 1 else slice(None)]
        names = enumerate(self._names)
        return {f"probe_{name}_{key}": value[..., n] for n, name in names for key, value in values.items()}
