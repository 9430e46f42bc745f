"""The box, its lattice, and the body's shape inside it."""

import math
from fractions import Fraction
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator
from pydantic.json_schema import SkipJsonSchema

from pdmpi.core.errors import CaseError
from pdmpi.core.schema.messages import Mistakes
from pdmpi.core.schema.table import Table, no_fixed_default, rule
from pdmpi.core.schema.values import (
    AXES,
    CHOICE,
    COMMA_HINT,
    Function,
    Point,
    Positive,
    PositiveCount,
    region,
)

from .body_file import BodyFile as BodyFile
from .body_file import names_a_file as names_a_file
from .body_file import require_known_kind
from .sides import SideKeys

MOST_OFFSETS = 200_000
MOST_NODES_ALONG = 10**8  # beyond this the tolerance could not tell whether a spacing divides a side
TOLERANCE = 1e-9
_SAMPLES = 4096


def _body(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    if names_a_file(value):
        require_known_kind(value)
        return BodyFile(file=value)
    if isinstance(value, dict):
        return BodyFile(**value)
    if isinstance(value, np.ndarray):
        if (
            value.dtype.kind not in "biuf"
            or value.size == 0
            or not np.isfinite([value.min(), value.max()]).all()
        ):
            raise ValueError("voxels must be a non-empty array of booleans or finite numbers")
        return value
    return value if isinstance(value, BodyFile) else region(value)


Body = Annotated[str | BodyFile | SkipJsonSchema[np.ndarray] | SkipJsonSchema[Function], WrapValidator(_body)]


class BoxKeys(Table):
    """The part of [domain] that describes the box itself."""

    lower: Point = Field(
        default=(),
        json_schema_extra=no_fixed_default,
        description="The box's lowest corner. Two or three numbers: this sets the dimension. Leave out both"
        " corners for the box of a mesh, or of a scan with a `voxel_size`.",
    )
    upper: Point = Field(
        default=(), json_schema_extra=no_fixed_default, description="The box's highest corner."
    )
    spacing: Positive = Field(description="The distance between nodes. It must divide each side.")
    horizon: Positive = Field(
        description="The reach of a bond, usually 3 or 4 spacings. "
        "At least 2 spacings with `matched` weights, and √2 with the others."
    )
    thickness: Positive | None = Field(
        default=None,
        description="Of a 2D specimen. Forces, energies, areas and masses, read or given, are then the whole"
        " specimen's. Default: 1.",
    )
    boundary: Annotated[Literal["free", "taper", "clamped"], CHOICE] = Field(
        default="free",
        description="`free`: nothing outside. `taper`: bonds fade out towards the faces. "
        "`clamped`: the box sits in a fixed collar of the same material.",
    )
    quadrature: Annotated[Literal["matched", "midpoint", "partial-volume"], CHOICE] = Field(
        default="matched", description="The bonds' weights. `matched` gives exact, isotropic moduli."
    )
    body: Body | None = Field(
        default=None,
        description="What part of the box is material: a condition on x, y, z, a path, or a `domain.body` "
        "table. Python may also give voxels, shaped (ny, nx) or (nz, ny, nx). Default: the whole box.",
    )
    partition: Annotated[Literal["auto", "slabs", "pencils", "blocks"], CHOICE] = Field(
        default="auto",
        description="How ranks share the box: `slabs` cuts it along one axis, `pencils` along two in 3D, and "
        "`blocks` along all. `auto` takes what leaves the busiest rank least to do. "
        "Results do not depend on it.",
    )
    interfaces: Annotated[Literal["laminate", "ends"], CHOICE] = Field(
        default="laminate",
        description="The stiffness of bonds where zones meet. `laminate` makes thin layers right, along and"
        " across. With `ends` a bond knows only the zones of its two ends, as in earlier releases; a run that"
        " began so goes on so by itself.",
    )
    reading_version: Annotated[PositiveCount, Field(le=2)] = Field(
        default=2,
        description="1 reads images and voxels as the first release did, faults included. A run that began"
        " so resumes so by itself.",
    )


class Domain(SideKeys, BoxKeys):
    """The box and its lattice. Nodes are the centres of cubic cells."""

    heading = "domain"
    expressions = {"body": "xyz", "mean_strain": "t"}

    def model_post_init(self, context: Any, /) -> None:
        """The box is filled in before any rule runs, since those of other tables need it."""
        missing = [key for key in ("lower", "upper") if key not in self.model_fields_set]
        for key in missing:
            del vars(self)[key]
        body: Any = self.body
        if len(missing) == 2 and not (callable(body) or isinstance(body, BodyFile | str | np.ndarray | None)):
            return  # the body is at fault, and might have had a box
        if len(missing) == 2 and isinstance(body, BodyFile):
            if not body.is_whole or not isinstance(self.spacing, float):  # which is reported already
                return
            try:
                box = body.own_box()
            except CaseError as error:
                self._found.append(("body", str(error).removeprefix("domain.body: ")))
                return
            if box is not None:
                # To the nearest whole cell: one more would hold no node of the body.
                counts = np.maximum(np.rint((box[1] - box[0]) / self.spacing), 1)
                corners = box[0], box[0] + counts * self.spacing
                vars(self).update(lower=tuple(corners[0].tolist()), upper=tuple(corners[1].tolist()))
                return
        for key in missing:
            self._found.append((key, f"is missing; add it. {BoxKeys.model_fields[key].description}"))

    @property
    def has_voxels(self) -> bool:
        """Whether the body is an image or a scan."""
        return isinstance(self.body, np.ndarray) or isinstance(self.body, BodyFile) and self.body.is_scan

    def unused_keys(self) -> set[str]:
        return set() if self.has_voxels else {"reading_version"}

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.lower)

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of nodes along x, y and, in 3D, z."""
        return tuple(round(side / self.spacing) for side in self._sides())

    def samples(self) -> np.ndarray:
        """Points (d, n) all over the box, which no spacing changes, and which line up with nothing."""
        shares = np.sqrt([[2], [3], [7]])[: self.dimension] * np.arange(1, _SAMPLES) % 1
        return np.array(self.lower)[:, None] + np.array(self._sides())[:, None] * shares

    def _sides(self) -> list[float]:
        return [high - low for low, high in zip(self.lower, self.upper, strict=True)]

    @rule
    def _lattice_fits(self) -> Mistakes:
        if len(self.upper) != len(self.lower):
            counts = f"has {len(self.upper)} entries and lower has {len(self.lower)}"
            yield "upper", f"{counts}; give both the same ({COMMA_HINT})"
        elif flat := [axis for axis, side in zip(AXES, self._sides(), strict=False) if side <= 0]:
            yield "upper", f"must be above lower in {' and '.join(flat)}; give the box a positive size"
        elif max(self._sides()) / self.spacing > MOST_NODES_ALONG:
            yield "spacing", f"gives over {MOST_NODES_ALONG:,} nodes along a side; check its units"
        elif not _divides(self.spacing, self._sides()):
            sides = " × ".join(f"{side:.12g}" for side in self._sides())
            yield "spacing", f"{self.spacing:.12g} does not divide the sides, {sides}; {self._ways_to_fit()}"

    def _ways_to_fit(self) -> str:
        sides = self._sides()
        upper = [low + max(n, 1) * self.spacing for low, n in zip(self.lower, self.counts, strict=True)]
        resize = f"set upper = [{', '.join(f'{value:.12g}' for value in upper)}]"
        ratios = [Fraction(side / max(sides)).limit_denominator(100_000) for side in sides]
        coarsest = max(sides) / math.lcm(*(ratio.denominator for ratio in ratios))
        parts = max(1, math.floor(coarsest / self.spacing))
        offers = [coarsest / n for n in (parts, parts + 1)]
        usable = [f"{h:.12g}" for h in offers if h > 0 and _divides(h, sides)]
        return f"use {' or '.join(usable)}, or {resize}" if usable else resize

    @rule
    def _horizon_suits_spacing(self) -> Mistakes:
        ratio = self.horizon / self.spacing
        least = 2 if self.quadrature == "matched" else math.sqrt(2)
        most = (MOST_OFFSETS / (math.pi if self.dimension == 2 else 4 * math.pi / 3)) ** (1 / self.dimension)
        mend = f"the usual 3 spacings are {3 * self.spacing:.12g}"
        if ratio < least * (1 - TOLERANCE):
            yield (
                "horizon",
                f"is {ratio:.6g} spacings, and {self.quadrature} weights need {least:.6g}; {mend}",
            )
        elif ratio > most:
            yield (
                "horizon",
                f"is {ratio:.6g} spacings, which gives a node over {MOST_OFFSETS:,} bonds; {mend}",
            )

    @rule
    def _thickness_is_for_2d(self) -> Mistakes:
        if self.thickness and self.dimension == 3:
            yield "thickness", "has no meaning in 3D, where the box gives it; remove it"

    @rule
    def _body_has_the_dimension(self) -> Mistakes:
        if isinstance(self.body, np.ndarray) and self.body.ndim != self.dimension:
            shape = "(ny, nx)" if self.dimension == 2 else "(nz, ny, nx)"
            yield "body", f"the voxels have shape {self.body.shape}; a {self.dimension}D case needs {shape}"
        if isinstance(self.body, BodyFile) and self.body.offset and len(self.body.offset) < self.dimension:
            yield "body.offset", "has 2 entries; a 3D case needs 3"

    @rule
    def _first_reading_has_its_own_keys(self) -> Mistakes:
        if self.reading_version == 1 and isinstance(self.body, BodyFile):
            for key in ("threshold", "voxel_size", "dataset", "counts"):
                if getattr(self.body, key) is not None:
                    yield f"body.{key}", "is unknown to reading_version = 1; remove it, or start a new run"


def _divides(spacing: float, sides: list[float]) -> bool:
    cells = [side / spacing for side in sides]
    return all(0.5 < n < math.inf and abs(n - round(n)) <= TOLERANCE * n for n in cells)
