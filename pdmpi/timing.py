"""Where a run's time goes."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Timer:
    """Seconds by phase. A phase inside another is taken out of the outer one, and so is compilation."""

    def __init__(self, compile_seconds: Callable[[], float]) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._compile_seconds = compile_seconds
        self._phase, self._undivided = "other", False
        self._since, self._compiled = time.perf_counter(), compile_seconds()

    @contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        outer = self._switch(self._phase if self._undivided else phase)
        try:
            yield
        finally:
            self._switch(outer)

    @contextmanager
    def only(self, phase: str) -> Iterator[None]:
        """A phase that keeps the time of those inside it."""
        with self(phase):
            self._undivided = True
            try:
                yield
            finally:
                self._undivided = False

    def _switch(self, phase: str) -> str:
        now, compiled = time.perf_counter(), self._compile_seconds()
        self.seconds["compile"] += compiled - self._compiled
        self.seconds[self._phase] += now - self._since - (compiled - self._compiled)
        left, self._phase, self._since, self._compiled = self._phase, phase, now, compiled
        return left
