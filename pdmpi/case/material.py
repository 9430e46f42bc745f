"""The material, and zones in which it differs."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, WithJsonSchema

from pdmpi.case.messages import Mistakes
from pdmpi.case.table import Table, no_fixed_default, rule
from pdmpi.case.values import (
    CHOICE,
    Function,
    Name,
    NonNegative,
    Number,
    Positive,
    Region,
    number,
    or_function,
)

_Models = Annotated[Literal["cohesive", "pmb", "lps"], CHOICE]
_Potentials = Annotated[Literal["exponential", "rational"], CHOICE]
Model = Annotated[
    _Models | Function, or_function(_Models), WithJsonSchema(TypeAdapter(_Models).json_schema())
]
Potential = Annotated[
    _Potentials | Function, or_function(_Potentials), WithJsonSchema(TypeAdapter(_Potentials).json_schema())
]

_OWN_KEYS = {
    "cohesive": {"slope", "plateau", "potential", "compression", "break_factor"},
    "pmb": {"micromodulus", "critical_stretch"},
    "lps": {"critical_stretch"},
}
_POISSON_TOLERANCE = 0.005  # lets 0.33 stand for 1/3


class Material(Table):
    """The bond law and its constants, in any consistent units."""

    heading = "material"

    model: Model = Field(
        default="cohesive", description="The bond law. Python may also give a law of your own, as a class."
    )
    density: Positive = Field(description="Mass per volume.")
    youngs_modulus: Positive | None = Field(default=None, description="Young's modulus E.")
    fracture_energy: Positive | None = Field(default=None, description="G_c, the energy per area of crack.")
    poisson_ratio: Number | None = Field(
        default=None,
        description="Needed by `lps`: between -1 and 0.5. "
        "The other models fix it at 1/4, or 1/3 in plane stress.",
    )
    plane: Annotated[Literal["stress", "strain"], CHOICE] | None = Field(
        default=None, description="What a 2D case stands for. Needed in 2D with `youngs_modulus`."
    )
    slope: Positive | None = Field(
        default=None,
        description="`cohesive`: the potential's slope at zero. With `plateau`, replaces E and G_c.",
    )
    plateau: Positive | None = Field(
        default=None, description="`cohesive`: the potential's limit at infinity."
    )
    micromodulus: Positive | None = Field(
        default=None, description="`pmb`: the bond constant, in place of E."
    )
    critical_stretch: Positive | None = Field(
        default=None, description="`pmb` and `lps`: the stretch at which a bond breaks, in place of G_c."
    )
    potential: Potential = Field(
        default="exponential",
        description="`cohesive`: the potential's form. Python may also give a function f(q).",
    )
    influence: Annotated[Literal["linear", "constant", "gaussian", "inverse"], CHOICE] = Field(
        default="linear",
        description="How a bond's weight falls with its length; `inverse`, as in LAMMPS's LPS, is not for "
        "`cohesive`. Default: `constant` for `pmb`, otherwise `linear`.",
        json_schema_extra=no_fixed_default,
    )
    compression: Annotated[Literal["soften", "linear"], CHOICE] = Field(
        default="soften", description="`cohesive`: whether compressed bonds soften like stretched ones."
    )
    irreversible: bool = Field(
        default=False,
        description="Whether bonds break for good. Default: false. Always true for `pmb` and `lps`.",
        json_schema_extra=no_fixed_default,
    )
    break_factor: Annotated[float, Field(gt=1), BeforeValidator(number)] = Field(
        default=4.0,
        description="`cohesive`: an irreversible bond breaks at this multiple of its critical strain.",
    )
    surface_correction: bool = Field(
        default=False, description="Stiffen bonds near free surfaces. Not with `lps` or a tapered boundary."
    )
    damping: NonNegative = Field(default=0.0, description="The rate at which velocity decays, in 1/time.")

    def unused_keys(self) -> set[str]:
        if callable(self.model):
            return set()
        return set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.model]

    def _derived(self) -> dict[str, Any]:
        return {
            "influence": "constant"
            if self.model == "pmb" and not self._given("influence")
            else self.influence,
            "irreversible": self.irreversible or self.model in ("pmb", "lps"),
        }

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]

    @rule
    def _keys_belong_to_the_model(self) -> Mistakes:
        for key in self._given(*sorted(self.unused_keys())):
            owners = " and ".join(model for model, keys in _OWN_KEYS.items() if key in keys)
            yield key, f"belongs to {owners}, not to {self.model}; remove it, or change the model"
        if self.model in ("pmb", "lps") and self._given("irreversible") and not self.irreversible:
            yield "irreversible", f"{self.model} bonds always break for good; remove it, or use cohesive"
        if self.model == "cohesive" and self.influence == "inverse":
            yield "influence", "the cohesive model needs a bounded one; use linear, constant or gaussian"
        if self.model == "lps" and self.surface_correction:
            yield "surface_correction", "lps already normalises by each node's own family; remove it"

    @rule
    def _cohesive_constants(self) -> Mistakes:
        if self.model != "cohesive":
            return
        pairs = [("youngs_modulus", "fracture_energy"), ("slope", "plateau")]
        begun = [pair for pair in pairs if self._given(*pair)]
        mend = "give youngs_modulus and fracture_energy, or else slope and plateau"
        if len(begun) == 2:
            yield self._given(*pairs[1])[0], f"cannot stand beside {self._given(*pairs[0])[0]}; {mend}"
        elif begun or not callable(self.potential):
            yield from ((key, f"is missing; {mend}") for key in (begun or pairs)[0] if not self._given(key))

    @rule
    def _brittle_constants(self) -> Mistakes:
        if self.model == "pmb":
            yield from self._one_of("youngs_modulus", "micromodulus")
        if self.model == "lps":
            for key in ("youngs_modulus", "poisson_ratio"):
                if not self._given(key):
                    yield key, "is missing; lps needs youngs_modulus and poisson_ratio"
        if self.model in ("pmb", "lps"):
            yield from self._one_of("fracture_energy", "critical_stretch")

    def _one_of(self, usual: str, other: str) -> Mistakes:
        if not self._given(usual, other):
            yield usual, f"is missing; give it or {other}"
        elif len(self._given(usual, other)) == 2:
            yield other, f"cannot stand beside {usual}, which sets it; remove one"

    @rule
    def _poisson_ratio_is_possible(self) -> Mistakes:
        ratio = self.poisson_ratio
        if ratio is None or callable(self.model):
            return
        own, name = (1 / 3, "1/3 in plane stress") if self.plane == "stress" else (1 / 4, "1/4")
        if self.model == "lps" and not -1 < ratio < 0.5:
            yield "poisson_ratio", f"must be above -1 and below 0.5, not {ratio:g}"
        elif self.model != "lps" and abs(ratio - own) > _POISSON_TOLERANCE + 1e-12:
            cause = f"{self.model} is bond-based, which fixes it at {name}"
            yield "poisson_ratio", f'{cause}; remove it, or use model = "lps" for {ratio:g}'


class Zone(Table):
    """A region whose material differs. Where zones overlap, the later one wins."""

    heading = "zone"

    region: Region = Field(description="A condition on x, y, z.")
    name: Name | None = Field(default=None, description="A label for messages.")
    density: Positive | None = Field(default=None, description="Default: the material's.")
    youngs_modulus: Positive | None = Field(default=None, description="Default: the material's.")
    fracture_energy: Positive | None = Field(default=None, description="Default: the material's.")
    can_fail: bool = Field(default=True, description="If false, the zone's bonds neither soften nor break.")
    interface_fracture_energy: Positive | None = Field(
        default=None, description="G_c for bonds between this zone and its surroundings."
    )
