"""What contacts remember from step to step."""

from typing import Any, NamedTuple

import numpy as np

from pdmpi.compute import Layout, Medium
from pdmpi.core.parallel.agreement import Comm
from pdmpi.specimen.body.variables import Shared


class Record(NamedTuple):
    """What a contact remembers of one instant."""

    time: float
    common: np.ndarray  # the same on all ranks
    keys: np.ndarray  # integers that no cut changes, for the few things on this rank that it concerns
    values: np.ndarray  # (entries, keys)

    def owned_in(self, layout: Layout) -> "Record":
        """The part that concerns one rank, if its keys are nodes'."""
        chosen = layout.owned.holds(layout.lattice.indices(self.keys))
        return self._replace(keys=self.keys[chosen], values=self.values[:, chosen])


class Records(Shared):
    """Lists of records, by the contact's name. A restart gives each rank the keys of all."""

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
