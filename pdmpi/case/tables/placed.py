"""What the tables that act on a part of the body share."""

from typing import Any, Literal

from pdmpi.core.schema.table import Table

Use = Literal["volume", "grip", "surface"]


class Placed(Table):
    """It has a `region` or a `label`, and if it acts on a surface perhaps a `side`."""

    @property
    def use(self) -> Use:
        """What its region picks."""
        return "volume"

    def arrows(self, case: Any, normals: Any) -> list[tuple[Any, Any]]:
        """For a picture of a force: each component's formula, and the factor on it at these normals."""
        return []
