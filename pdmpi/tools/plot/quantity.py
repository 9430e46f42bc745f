"""One number for each node: a field, or a component of one, such as stress.xx."""

from collections.abc import Callable
from difflib import get_close_matches

import numpy as np

from pdmpi.case import FIELDS
from pdmpi.core.errors import CaseError
from pdmpi.output.results import Snapshot

Reduction = Callable[[np.ndarray], np.ndarray]
SHARES = ("damage", "precrack", "material")  # these lie between 0 and 1


class Quantity:
    def __init__(self, text: str, snapshot: Snapshot) -> None:
        self.field, _, component = text.partition(".")
        if self.field not in snapshot:
            raise CaseError(
                f"The run did not record {self.field}, only {', '.join(snapshot)}. Add it to output.fields"
                " and run again."
            )
        known = _components(self.field, snapshot)
        self.component = component or next(iter(known))
        if self.component not in known:
            choice = f"Choose from {', '.join(known)}" if len(known) > 1 else f"Give {self.field} alone"
            raise CaseError(f"{self.field} has no component {component!r}. {choice}.")
        self._reduce = known[self.component]
        self.name = text
        words = _WORDS.get(self.component, self.component)
        self.label = self.field.replace("_", " ") + f", {words}" * bool(words)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(rows, columns, ...) to (rows, columns). Voids are nan, and stay so."""
        void = np.isnan(values).any(axis=tuple(range(2, values.ndim)))
        return np.where(void, np.nan, self._reduce(np.nan_to_num(values)))


def require_known(text: str, others: list[str]) -> None:
    names = [*FIELDS, *others]
    if text not in others and (name := text.partition(".")[0]) not in FIELDS:
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, names, 1))
        raise CaseError(
            f"There is no picture {text!r}.{hint} The pictures are {', '.join(names)}; a field may name a"
            " component, as in stress.xx."
        )


_WORDS = {"mises": "von Mises", "max": "largest principal", "min": "smallest principal"}


def _components(field: str, snapshot: Snapshot) -> dict[str, Reduction]:
    """The first is the default."""

    def entry(*index: int) -> Reduction:
        return lambda values: values[:, :, *index]

    if snapshot.stored_components[field] == (3,):
        axes = {"xyz"[axis]: entry(axis) for axis in range(snapshot.dimension)}
        return {"magnitude": lambda vectors: np.linalg.norm(vectors, axis=-1), **axes}
    if snapshot.stored_components[field] == (9,):
        scale = 3 / 2 if field == "stress" else 2 / 3
        return {
            "max": lambda tensors: np.linalg.eigvalsh(tensors)[..., -1],
            "min": lambda tensors: np.linalg.eigvalsh(tensors)[..., 0],
            "mises": lambda tensors: scale**0.5 * np.linalg.norm(_deviator(tensors), axis=(-2, -1)),
            **{"xyz"[i] + "xyz"[j]: entry(i, j) for i in range(3) for j in range(i, 3)},
        }
    return {"": entry()}


def _deviator(tensors: np.ndarray) -> np.ndarray:
    return tensors - np.trace(tensors, axis1=-2, axis2=-1)[..., None, None] * np.eye(3) / 3
