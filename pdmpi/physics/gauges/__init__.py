"""Clip gauges and extensometers."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import Table, rule
from pdmpi.core.schema.values import Name, Point, listed
from pdmpi.physics.module import Module


class Gauge(Table):
    """How far two points have moved apart."""

    heading = "gauge"
    name: Name = Field(description="Labels its column of history.csv, `gauge_NAME`.")
    points: Annotated[tuple[Point, ...], BeforeValidator(listed)] = Field(
        description="Its two ends, on the body. One may lie beyond a mirror."
    )

    @rule
    def _has_two_ends(self) -> Mistakes:
        if len(self.points) != 2 or len(self.points[0]) != len(self.points[1]) or len(set(self.points)) < 2:
            yield "points", "needs 2 distinct points of the same dimension, such as [[0.08, 0], [0.09, 0]]"


class Gauging(Module):
    tables, order = [list[Gauge]], 80

    def terms(self, body: Any, case: Any) -> list[Any]:
        from .term import Extensometer

        return [Extensometer(body, gauge, f"gauge[{number}]") for number, gauge in enumerate(case.gauge)]


MODULE = Gauging
