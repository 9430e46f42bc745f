"""Keeps the signals that ask a run to stop, until it can."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_GRACE = 2.0  # seconds, in which a step may still end by itself
received: dict[int, float] = {}  # with the time at which each first came


def is_overdue() -> bool:
    return bool(received) and time.monotonic() > min(received.values()) + _GRACE


@contextmanager
def catching_signals() -> Iterator[None]:
    """USR1, TERM and Ctrl-C are kept for `Alarms`. Enter it after MPI starts, which may take USR1."""

    def remember(number: int, frame: Any) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.setdefault(number, time.monotonic())

    in_charge = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, remember) for number in _SIGNALS if in_charge}
    try:
        yield
    finally:
        received.clear()
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
