"""Agreeing without waiting."""

import atexit
import time
from typing import Any

import numpy as np

from .agreement import Comm

_PATIENCE, _LONGEST_PERIOD = 0.05, 16  # between votes: seconds, and steps

_open: dict[int, tuple[Any, np.ndarray]] = {}  # MPI writes to these arrays, even if their owner is gone


class LateVote:
    """Collective, once a step. Votes are cast every few steps, and counted when the next are cast.

    By then they have long arrived, so no rank waits, and all learn the result at the same step.
    """

    def __init__(self, comm: Comm, questions: int, at_once: bool = False) -> None:
        """`at_once` is for steps that wait for all ranks anyway."""
        self._comm, self._at_once, self._nothing = comm, at_once, (False,) * questions
        self._ballot: np.ndarray | None = None
        self._period, self._left, self._cast_at, self._pace = 1, 1, time.monotonic(), 0.0

    @property
    def delay(self) -> float:
        """About the most seconds from a vote's cause to its count."""
        return 0.0 if self._at_once else 2 * self._period * self._pace

    def count(self, *votes: bool) -> tuple[bool, ...]:
        """For each question, whether some rank said yes a few steps ago. Keep saying yes until then."""
        if self._comm.size == 1:
            return votes
        self._left -= 1
        if self._left:
            return self._nothing
        now, earlier = time.monotonic(), self._ballot
        self._cast([*votes, (now - self._cast_at) / self._period])
        self._cast_at = now
        counted = self._ballot if self._at_once else earlier
        result = self._nothing if counted is None else self._collect(counted)
        self._left = self._period
        return result

    def withdraw(self) -> None:
        """Drop the votes that are under way, since what they asked for has been done."""
        if id(self._ballot) in _open:
            _open.pop(id(self._ballot))[0].Wait()
        self._ballot = None

    def _cast(self, values: list[float]) -> None:
        from mpi4py import MPI

        self._ballot = ballot = np.array(values, float)
        _open[id(ballot)] = self._comm.Iallreduce(MPI.IN_PLACE, ballot, MPI.MAX), ballot

    def _collect(self, ballot: np.ndarray) -> tuple[bool, ...]:
        _open.pop(id(ballot))[0].Wait()
        *answers, self._pace = ballot.tolist()
        if not self._at_once:  # from the slowest rank's pace, so that all choose alike
            self._period = min(int(_PATIENCE / (self._pace + 1e-9)) + 1, _LONGEST_PERIOD)
        return tuple(map(bool, answers))


@atexit.register
def _finish_open_votes() -> None:
    """MPI must not end with requests under way. Every rank has cast these, so they will arrive."""
    if _open:
        from mpi4py import MPI

        if not MPI.Is_finalized():
            MPI.Request.Waitall([request for request, _ in _open.values()])
