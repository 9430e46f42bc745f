"""Agrees on the step at which to write a checkpoint, or to stop: signals and the wall clock."""

import time

from pdmpi.case import Case
from pdmpi.core.parallel.agreement import Comm
from pdmpi.core.parallel.vote import LateVote
from pdmpi.core.startup import signals


class Alarms:
    """Ranks get signals at different steps, and their clocks differ, so one rank's alarm is everyone's."""

    def __init__(self, comm: Comm, case: Case) -> None:
        self._settings, self._vote = case.checkpoint, LateVote(comm, 2, at_once=case.time.is_implicit)
        self._started = self._saved = time.monotonic()
        self._polled: float | None = None
        self._longest_pause = 0.0
        self._saving = self.stop = False

    def checkpoint_is_due(self, step: int, last: bool) -> bool:
        """Collective, once a step. Sets `stop` if the run is to end after that checkpoint."""
        settings, now = self._settings, time.monotonic()
        self._longest_pause = max(self._longest_pause, now - (self._polled or now))
        self._polled = now
        if self._saving:  # the interval starts after the write, or a slow disk would leave no time to step
            self._saved = now
        # Leave time for the vote, for one more step, perhaps with a snapshot, and then for the checkpoint.
        margin = self._vote.delay + 2 * self._longest_pause
        late = settings.wall_limit and now - self._started + margin >= settings.wall_limit
        stale = settings.every_seconds and now - self._saved >= settings.every_seconds
        stop, stale = self._vote.count(bool(signals.received or late), bool(stale))
        self.stop = stop and not last
        counted = settings.every_steps and step % settings.every_steps == 0
        closing = last and (settings.every_steps or settings.every_seconds or settings.wall_limit)
        self._saving = bool(self.stop or stale or counted or closing)
        if self._saving:
            self._vote.withdraw()
        return self._saving
