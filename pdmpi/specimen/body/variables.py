"""The kinds of thing that a state is made of: how each is created, copied and stored."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pdmpi.compute import BondSet, History, Layout, Medium
from pdmpi.core.lattice import Box
from pdmpi.core.parallel import total
from pdmpi.core.parallel.agreement import Comm
from pdmpi.materials import Law


@dataclass(frozen=True, kw_only=True)
class Variable:
    on_trial: bool = False  # whether an implicit solve works on a copy of it

    def create(self, medium: Medium) -> Any:
        """Its value for a body at rest."""
        return 0.0

    def assign(self, own: Any, other: Any) -> Any:
        """The other value, in the memory of the own one if that has any."""
        return other

    def carried(self, own: Any, medium: Medium, other: Any, its_medium: Medium) -> Any:
        """Likewise from another medium, of the same nodes."""
        return other


@dataclass(frozen=True)
class Shared(Variable):
    """Plain data, the same on all ranks."""

    make: Callable[[], Any] = float

    def create(self, medium: Medium) -> Any:
        return self.make()

    def saved(self, value: Any, comm: Comm) -> Any:
        """Collective. What JSON is to hold of it."""
        return value

    def restored(self, saved: Any, comm: Comm) -> Any:
        return saved


class Summed(Shared):
    """A total, of which each rank holds its own part."""

    def saved(self, value: float, comm: Comm) -> float:
        return float(total(comm, value))

    def restored(self, saved: float, comm: Comm) -> float:
        return saved if comm.rank == 0 else 0.0


class Record(NamedTuple):
    """What a force remembers of one instant."""

    time: float
    common: np.ndarray  # the same on all ranks
    keys: np.ndarray  # integers that no cut changes, for the few things on this rank that it concerns
    values: np.ndarray  # (entries, keys)

    def owned_in(self, layout: Layout) -> "Record":
        """The part that concerns one rank, if its keys are nodes'."""
        chosen = layout.owned.holds(layout.lattice.indices(self.keys))
        return self._replace(keys=self.keys[chosen], values=self.values[:, chosen])


class Records(Shared):
    """Lists of records, by the force's name. A restart gives each rank the keys of all."""

    def create(self, medium: Medium) -> dict[str, list[Record]]:
        return {}

    def saved(self, value: dict[str, list[Record]], comm: Comm) -> Any:
        def joined(record: Record) -> list[Any]:
            keys, values = (np.hstack(comm.allgather(part)).tolist() for part in record[2:])
            return [record.time, record.common.tolist(), keys, values]

        return {name: list(map(joined, records)) for name, records in value.items()}

    def restored(self, saved: Any, comm: Comm) -> dict[str, list[Record]]:
        def record(time: float, common: Any, keys: Any, values: Any) -> Record:
            return Record(
                time, np.array(common), np.array(keys, np.int64), np.reshape(values, (len(values), len(keys)))
            )

        return {name: [record(*parts) for parts in records] for name, records in saved.items()}


@dataclass(frozen=True, kw_only=True)
class LatticeVariable(Variable):
    """So many entries for each node. In a checkpoint they do not depend on the ranks or the memory layout."""

    dtype: ClassVar[Any] = np.float64
    stored: bool = True  # false for what follows from the rest
    thermal: ClassVar[bool] = False  # whether only a case with a temperature has it

    def entries(self, law: Law) -> int:
        """None, if a case has no use for it."""
        return law.stencil.dimension

    def bytes(self, law: Law) -> int:
        return self.entries(law) * np.dtype(self.dtype).itemsize

    def read(self, value: Any, medium: Medium, box: Box) -> np.ndarray:
        """([nz,] ny, nx, entries) on a box of whole owned rows."""
        return np.stack(list(medium.layout.view(value, box)), axis=-1)

    def carried(self, own: Any, medium: Medium, other: Any, its_medium: Medium) -> Any:
        used = self.entries(medium.law) and not (self.thermal and medium.swelling is None)
        for box in medium.layout.lattice.chunks(medium.layout.owned) if used else ():
            self.write(own, medium, box, self.read(other, its_medium, box))
        return own

    def write(self, value: Any, medium: Medium, box: Box, entries: np.ndarray) -> None:
        medium.layout.view(value, box)[:] = np.moveaxis(entries, -1, 0)


@dataclass(frozen=True, kw_only=True)
class NodalVector(LatticeVariable):
    ghosts: bool = False  # whether neighbours read it; otherwise it is zero in the ghosts

    def create(self, medium: Medium) -> np.ndarray:
        return medium.layout.zeros(self.entries(medium.law))

    def assign(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        own[:] = other
        return own


class ThermalField(NodalVector):
    thermal = True

    def create(self, medium: Medium) -> np.ndarray:
        return medium.layout.zeros(int(medium.swelling is not None))

    def entries(self, law: Law) -> int:
        return 1


class BondBits(LatticeVariable):
    """The bonds that have not broken: a bit for each, stored in the stencil's own order."""

    dtype = np.uint8

    def create(self, medium: Medium) -> BondSet:
        return medium.intact

    def entries(self, law: Law) -> int:
        return -(-len(law.stencil.weights) // 8) * law.can_break

    def read(self, value: BondSet, medium: Medium, box: Box) -> np.ndarray:
        members = value.members(box)[np.argsort(medium.order)]
        return np.moveaxis(np.packbits(members, axis=0, bitorder="little"), 0, -1)

    def write(self, value: BondSet, medium: Medium, box: Box, entries: np.ndarray) -> None:
        value.keep(box, np.unpackbits(np.moveaxis(entries, -1, 0), axis=0, bitorder="little")[medium.order])


class BondValues(Variable):
    """A number for each bond, at the few nodes that need any. A solver only reads them."""

    def create(self, medium: Medium) -> History | None:
        return medium.history

    def carried(self, own: History | None, medium: Medium, other: Any, its_medium: Medium) -> History | None:
        if own:
            own.rows[:] = other.rows
            own.append(other.values[1 : other.used[0]])
        return own


class ReleasedEnergy(LatticeVariable):
    """See `Medium.released`. Where a checkpoint has none, its broken bonds keep their nominal price."""

    def create(self, medium: Medium) -> np.ndarray | None:
        return None if medium.released is None else medium.released[:1]

    def entries(self, law: Law) -> int:
        return int(law.shares_energy)
