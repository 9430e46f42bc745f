"""A law's passes in plain NumPy, for a node whose neighbours are deformed as it is. Calibration needs that."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pdmpi.core.errors import CaseError

from .dual import Dual
from .law import Bond, Law
from .passes import BondPass, FailurePass, Node, NodePass, flattened, mapped, nested, order_of


class Family:
    """`bond` holds arrays whose last axis runs over the stencil, and the fields that the passes hand on."""

    def __init__(
        self,
        law: Law,
        eta: Sequence[Any] | None = None,
        xi: np.ndarray | None = None,
        present: Any = 1.0,
        scales: Any = 1.0,
        neighbours: Callable[[Any], Any] = lambda own: own,
    ) -> None:
        """`scales` weigh the bonds that are `present`. `neighbours` gives their values from the node's."""
        stencil, self.node, self.handed = law.stencil, Node(time_step=0.0), list[str]()
        rest = list(0 * stencil.xi)
        self.bond = bond = Bond(
            list(stencil.xi if xi is None else xi), stencil.lengths, stencil.weights, rest
        )
        bond.eta, fields = rest if eta is None else eta, vars(self.node)
        for step in law.passes():
            if isinstance(step, FailurePass):
                fields[step.name] = 0.0
            elif isinstance(step, BondPass) and step.at_rest:
                weights = stencil.weights * (scales if step.scaled else present)
                terms = step.term(replace(bond, weight=1.0, eta=rest), 0.0)
                fields[step.name] = mapped(lambda term, w=weights: (w @ (term + rest[0]))[..., None], terms)  # type: ignore[misc]
            elif isinstance(step, BondPass):
                weights = (scales if step.scaled else present) + rest[0]
                terms = step.term(bond, law.strain(bond))
                fields[step.name] = mapped(lambda term, w=weights: summed(w * term), terms)  # type: ignore[misc]
            elif not step.where:
                d = stencil.dimension
                fields |= {name: nested([0.0] * d**order, order, d) for name, order in step.history.items()}
                fields |= (given := step.update(self.node))
                for name in (name for name in given if name not in step.history):
                    far = given[name] if step.at_rest else mapped(neighbours, given[name])
                    setattr(bond, name, (given[name], far))
                    self.handed += [name] * (not step.at_rest and name not in self.handed)


def summed(terms: Any) -> Any:
    """Over the bonds, which keeps their axis."""
    if isinstance(terms, Dual):
        return Dual(*map(summed, np.broadcast_arrays(terms.value, terms.slope)))
    return np.sum(terms, axis=-1, keepdims=True)


class Fields(NamedTuple):
    """What a law's passes keep at the nodes."""

    orders: dict[str, int]
    handed: list[str]  # to the bonds, in each step
    history: list[str]


def fields_of(law: Law) -> Fields:
    """Refuses passes that could give a wrong number."""
    passes = law.passes()
    with np.errstate(all="ignore"):
        family = Family(law)
    fields = {name: value for name, value in vars(family.node).items() if name != "time_step"}
    for cause in _faults(law, family, fields) if passes else ():
        raise CaseError(f"material.model: {cause}.")
    history = [name for step in passes if isinstance(step, NodePass) for name in step.history]
    return Fields({name: order_of(value) for name, value in fields.items()}, family.handed, history)


def _faults(law: Law, family: Family, fields: dict[str, Any]) -> Iterator[str]:
    d, bond = law.stencil.dimension, family.bond
    for name, value in fields.items():
        if name in vars(Bond([], 0, 0, [])).keys() - {"inverse_moment", "dilatation"}:
            yield f"a field is called {name}, which a bond has already; rename it"
        if order_of(value) > 2 or len(flattened(value)) != d ** order_of(value):
            yield f"the field {name} must be a number, a list of {d} numbers, or a list of {d} such lists"
    for name in (name for name in law.node_fields if name not in fields):
        yield f"node_fields names {name}, which no pass gives"
    bond.intact = np.zeros(len(law.stencil.weights), bool)
    for name in family.handed:
        setattr(bond, name, [mapped(lambda _: end, fields[name]) for end in (1.0, 2.0)])  # noqa: B023
    sums = {step.name: step.term for step in law.passes() if isinstance(step, BondPass) and not step.at_rest}
    for name, term in (sums | {"force": law.force, "energy": law.energy}).items():
        if not law.state_based and any(map(np.any, flattened(term(bond, 0 * bond.length)))):
            yield f"its {name} is not zero for a missing bond; write np.where(bond.intact, ..., 0.0)"
