"""The sides of the box that are not plain surfaces."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pdmpi.core.schema.messages import Mistakes, join
from pdmpi.core.schema.table import Table, rule
from pdmpi.core.schema.values import CHOICE, Constant, Side

_LISTED = BeforeValidator(lambda value: value.split(",") if isinstance(value, str) else value)
_SORTED = AfterValidator(lambda names: tuple(sorted(set(names))))
Pair = Annotated[Literal["xx", "yy", "zz", "xy", "xz", "yz"], CHOICE]


class SideKeys(Table):
    """The part of [domain] that says what lies beyond the box."""

    periodic: Annotated[tuple[Annotated[Literal["x", "y", "z"], CHOICE], ...], _LISTED, _SORTED] = Field(
        default=(), description="The axes along which the box repeats."
    )
    mean_strain: dict[Pair, Constant] = Field(
        default={},
        description='Of a periodic cell: expressions of t, such as `{ xx = "1e-3 * t" }`. `xy` is the'
        " tensor's component, half the angle of shear.",
    )
    symmetry: Annotated[tuple[Side, ...], _LISTED, _SORTED] = Field(
        default=(), description="The sides that are mirrors."
    )
    absorbing: Annotated[tuple[Side, ...], _LISTED, _SORTED] = Field(
        default=(), description="The sides through which waves leave, in dynamic runs."
    )

    def is_imaged(self, side: str) -> bool:
        """Whether more of the body lies beyond it."""
        return side[0] in self.periodic or side in self.symmetry

    @rule
    def _sides_suit_the_box(self: Any) -> Mistakes:
        for key in ("periodic", "symmetry", "absorbing", "mean_strain"):
            if self.dimension == 2 and any("z" in name for name in getattr(self, key)):
                yield key, "there is no z in 2D; use x or y"
        for key, side in [(k, side) for k in ("symmetry", "absorbing") for side in getattr(self, k)]:
            if side[0] in self.periodic or key == "absorbing" and side in self.symmetry:
                yield key, f"{side} is periodic or a mirror already; give each side one kind"
        if self.absorbing and self.boundary != "free":
            yield "absorbing", 'needs boundary = "free"; hold the other sides by a [[constraint]]'

    @rule
    def _mean_strain_is_of_a_cell(self) -> Mistakes:
        for pair in self.mean_strain:
            if not set(pair) <= set(self.periodic):
                yield (
                    join("mean_strain", pair),
                    f"needs the box to be periodic in {' and '.join(sorted(set(pair)))}",
                )
