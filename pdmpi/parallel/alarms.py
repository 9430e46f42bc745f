"""Agrees on the step at which to write a checkpoint, or to stop: signals and the wall clock."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..case import Checkpoint
from .agreement import Comm, total

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_received: list[int] = []


@contextmanager
def catching_signals() -> Iterator[None]:
    """USR1, TERM and Ctrl-C are kept for `Alarms`. Enter it after MPI starts, which may take USR1."""

    def remember(number: int, frame: Any) -> None:
        if number == signal.SIGINT and number in _received:
            raise KeyboardInterrupt
        _received.append(number)

    in_charge = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, remember) for number in _SIGNALS if in_charge}
    try:
        yield
    finally:
        _received.clear()
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)


class Alarms:
    """Ranks get signals at different steps, and their clocks differ, so one rank's alarm is everyone's."""

    def __init__(self, comm: Comm, settings: Checkpoint) -> None:
        self._comm, self._settings = comm, settings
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
        # Leave time for one more step, perhaps with a snapshot, and then for the checkpoint.
        late = settings.wall_limit and now - self._started + 2 * self._longest_pause >= settings.wall_limit
        stale = settings.every_seconds and now - self._saved >= settings.every_seconds
        stop, stale = total(self._comm, [int(bool(_received or late)), int(bool(stale))])
        self.stop = bool(stop) and not last
        counted = settings.every_steps and step % settings.every_steps == 0
        closing = last and (settings.every_steps or settings.every_seconds or settings.wall_limit)
        self._saving = bool(self.stop or stale or counted or closing)
        return self._saving
