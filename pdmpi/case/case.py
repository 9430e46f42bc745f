"""A whole problem: its tables, and the rules between them."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from ..schema.formula import Formula
from ..schema.messages import Mistake, Mistakes, Refusal, join
from ..schema.table import Table, rule
from ..schema.values import AXES, COMMA_HINT, Constant, Text
from . import overrides as edits
from . import parameters, reader, writer
from .checkpoint import Checkpoint
from .compute import Compute
from .contact import Contact
from .crack import Crack
from .domain import Domain
from .exact import Exact
from .loading import Constraint, Initial, Load, components
from .material import Material
from .output import Output, Probe
from .solver import Solver
from .time import Time
from .tool import Tool
from .zone import Zone

MOST_ZONES = 200
MOST_PARAMETERS = 500

_REGIONS = {"region", "body"}
_VECTORS = {"displacement", "velocity", "traction", "body_force"}
_MANY = BeforeValidator(
    lambda value: [value] if isinstance(value, dict | Table) else value
)  # [load] for [[load]]


class Case(Table):
    """A problem for pdmpi to solve."""

    title: Text = Field(default="", description="Free text that labels the results.")
    parameters: Annotated[dict[Text, Constant], Field(max_length=MOST_PARAMETERS)] = Field(
        default={}, description="Names for use in expressions: numbers, or expressions of earlier parameters."
    )
    domain: Domain = Field(description="The box and its lattice.")
    material: Material = Field(description="The bond law and its constants.")
    crack: Annotated[tuple[Crack, ...], _MANY] = Field(default=(), description="Pre-cracks.")
    zone: Annotated[tuple[Zone, ...], Field(max_length=MOST_ZONES), _MANY] = Field(
        default=(), description=f"Regions of other material, at most {MOST_ZONES}."
    )
    initial: Initial = Field(default_factory=Initial, description="The state at time zero.")
    load: Annotated[tuple[Load, ...], _MANY] = Field(default=(), description="Forces. They add up.")
    constraint: Annotated[tuple[Constraint, ...], _MANY] = Field(default=(), description="Prescribed motion.")
    tool: Annotated[tuple[Tool, ...], _MANY] = Field(default=(), description="Rigid solids that push on it.")
    contact: Contact | None = Field(default=None, description="Between bodies, crack faces and fragments.")
    probe: Annotated[tuple[Probe, ...], _MANY] = Field(default=(), description="Points to follow.")
    time: Time = Field(description="The time span and the scheme.")
    output: Output = Field(default_factory=Output, description="Snapshots and history.")
    solver: Solver = Field(default_factory=Solver, description="The implicit and static solver.")
    checkpoint: Checkpoint = Field(default_factory=Checkpoint, description="When to save the state.")
    compute: Compute = Field(default_factory=Compute, description="The precision of the arithmetic.")
    exact: Exact | None = Field(default=None, description="A known solution, for convergence studies.")

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Self:
        """Read a case file. Each override is a setting such as "time.end=1e-5"; "time.step=" unsets."""
        return cls.from_text(reader.read_text(path), Path(path).parent, overrides)

    @classmethod
    def from_text(
        cls, text: str, folder: str | os.PathLike[str] = ".", overrides: Iterable[str] = ()
    ) -> Self:
        """Read a case from TOML, whose paths are relative to `folder`."""
        data, mistakes = reader.parse(text)
        changes, misread = edits.parse(overrides)
        mistakes += misread + edits.apply(data, changes)
        reader.anchor_paths(data, folder)
        return cls._build(data, mistakes)

    @classmethod
    def _build(cls, data: dict[str, Any], mistakes: list[Mistake]) -> Self:
        try:
            case = cls(**data)
        except Refusal as refusal:
            raise Refusal(mistakes + refusal.mistakes or "the case cannot be read") from None
        if mistakes:
            raise Refusal(mistakes)
        return case

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with new values, such as {"time.step": 1e-8}. None unsets a key."""
        data = writer.as_given(self)
        return self._build(data, edits.apply(data, [(key, writer.as_given(v)) for key, v in changes.items()]))

    def to_dict(self) -> dict[str, Any]:
        """Plain data with every default filled in. Functions and arrays become markers."""
        return writer.in_full(self)

    def to_toml(self) -> str:
        """A case file that reads back to an equal case, unless that holds Python functions or arrays."""
        return writer.dumps(self.to_dict())

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.domain.dimension

    @property
    def parameter_values(self) -> dict[str, float]:
        """The parameters as numbers."""
        return parameters.resolve(self.parameters)[0]

    def formula(self, value: Any, key: str) -> Formula:
        """One of the case's numbers, expressions or functions, ready to evaluate. `key` is for messages."""
        return Formula(value, key, self.parameter_values, AXES[: self.dimension] + "t")

    def formulas(self, vector: Any, key: str) -> list[Formula]:
        """One formula for each component of a vector."""
        return [
            self.formula(value, join(key, i)) for i, value in enumerate(components(vector, self.dimension))
        ]

    def named_tools(self) -> dict[str, Tool]:
        """The tools, by the names that their columns of the history bear."""
        return {tool.name or f"tool{number}": tool for number, tool in enumerate(self.tool)}

    def _derived(self) -> dict[str, Any]:
        return {"constraint": tuple(constraint.by_axis(self.dimension) for constraint in self.constraint)}

    def _entries(self, *names: str) -> Iterable[tuple[str, Any]]:
        """The key and value of every valid entry with one of these names, in any table."""
        for key, table in self.walk():
            yield from ((join(key, k), v) for k, v in vars(table).items() if k in names and v is not None)

    @rule
    def _parameters_resolve(self) -> Mistakes:
        yield from parameters.resolve(self.parameters)[1]

    @rule
    def _formulas_compile(self) -> Mistakes:
        values = self.parameter_values
        axes = AXES[: len(getattr(vars(self).get("domain"), "lower", AXES))]
        scalars = [(key, v, axes) for key, v in self._entries(*_REGIONS) if isinstance(v, str) or callable(v)]
        for key, entry in self._entries("pressure", *_VECTORS):
            parts = dict(enumerate(entry)) if isinstance(entry, tuple) else entry
            parts = parts if isinstance(parts, dict) else {"": entry}
            variables = "t" if key.startswith("tool") else axes + "t"
            scalars += [(join(key, part), value, variables) for part, value in parts.items()]
        for key, value, variables in scalars:
            try:
                Formula(value, key, values, variables)
            except Refusal as refusal:
                yield from refusal.mistakes

    @rule
    def _dimensions_agree(self) -> Mistakes:
        d = self.dimension
        corners = [(join(key, 0), points[0]) for key, points in self._entries("points") if points]
        for key, value in [
            *self._entries("point", "side", "centre", "axis", "size", "normal", *_VECTORS),
            *corners,
        ]:
            if isinstance(value, tuple) and len(value) != d:
                hint = f" ({COMMA_HINT})" if len(value) > d else ""
                yield key, f"has {len(value)} entries, and the domain is {d}D; give {d}{hint}"
            elif d == 2 and isinstance(value, dict | str) and "z" in value:
                yield key, "there is no z in 2D; use x or y, or give the domain a third dimension"

    @rule
    def _plane_is_for_2d(self) -> Mistakes:
        given = self.material.model_fields_set
        if self.dimension == 3 and "plane" in given:
            yield "material.plane", "has no meaning in 3D; remove it"
        if self.dimension == 2 and "youngs_modulus" in given and "plane" not in given:
            yield (
                "material.plane",
                'is missing; in 2D give "stress" for a thin plate or "strain" for a thick one',
            )

    @rule
    def _taper_is_not_corrected(self) -> Mistakes:
        if self.material.surface_correction and self.domain.boundary == "taper":
            yield "material.surface_correction", 'would undo the taper; remove it, or use boundary = "free"'

    @rule
    def _contact_can_push(self) -> Mistakes:
        for key, contact in self._entries("contact") if "contact" not in self.model_fields_set else ():
            if contact and "compression" in self.material.unused_keys():
                yield (
                    key,
                    f"is not available with {self.material.model}; add a [contact] table, or use cohesive",
                )
            elif contact and not self.material.is_linear_in_compression:
                yield (
                    key,
                    'needs bonds that do not soften in compression; set material.compression = "linear"',
                )

    @rule
    def _contact_is_explicit(self) -> Mistakes:
        if self.contact and self.time.is_implicit:
            yield (
                "contact",
                "needs an explicit scheme; use verlet, or else [[tool]] and a crack's own contact",
            )

    @rule
    def _tools_suit_the_case(self) -> Mistakes:
        for number, (name, tool) in enumerate(self.named_tools().items()):
            if tool.mass and self.time.scheme == "static":
                yield f"tool[{number}].mass", "a static run has no inertia; move the tool by displacement"
            for key, width in tool.widths().items():
                if width < 2 * self.domain.spacing:
                    yield f"tool[{number}].{key}", "under two spacings wide, it would slip between nodes"
            if name in (constraint.name for constraint in self.constraint):
                yield f"tool[{number}].name", f"a constraint is also called {name!r}; rename one"
        for number, tool in enumerate(self.tool):
            if not tool.name and f"tool{number}" in (other.name for other in self.tool):
                yield f"tool[{number}].name", f"is missing, and another tool is called tool{number}; add it"

    @rule
    def _names_are_unique(self) -> Mistakes:
        seen: Counter[tuple[str, str]] = Counter()
        for key, name in self._entries("name"):
            kind = key.partition("[")[0]
            seen[kind, name] += 1
            if seen[kind, name] > 1 and kind != "zone":
                yield key, f"an earlier {kind} is also called {name!r}; rename one"
