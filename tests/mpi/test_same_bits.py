"""Explicit runs do not depend on the ranks. The reference is the same case on one rank."""

import numpy as np
import pytest

import pdmpi
from pdmpi.case import FIELDS
from support.busy import BUSY

pytestmark = pytest.mark.mpi(min_size=3)


@pytest.mark.parametrize("name", BUSY)
def test_files_on_one_two_and_three_ranks(name, comm, shared_path):
    fields = FIELDS if name in ("specimen", "lps") else ("displacement", "velocity", "damage")
    case = BUSY[name].replace({"output.fields": fields})
    part = comm.Split(comm.rank > 0)  # one rank, and two
    pdmpi.run(case, shared_path / str(part.size), part)
    pdmpi.run(case, shared_path / "3", comm)
    one, *others = (pdmpi.Results(shared_path / str(ranks)) for ranks in (1, 2, 3))
    assert one[-1]["damage"].max() > 0.3
    for other in others:
        assert other.summary["bonds"] == one.summary["bonds"]
        for ours, theirs in zip(one, other, strict=True):
            for field in ours:
                assert np.array_equal(ours[field], theirs[field]), (field, ours.step)
        for column, values in one.history.items():
            assert other.history[column] == pytest.approx(values, rel=0, abs=1e-12 * abs(values).max()), (
                column
            )
