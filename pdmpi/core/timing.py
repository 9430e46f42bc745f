"""Where a run's time goes."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Timer:
    """Seconds by phase. A phase inside another is taken out of the outer one, and so is compilation."""

    def __init__(self, compile_seconds: Callable[[], float]) -> None:
        self.seconds: dict[str, float] = defaultdict(float, compile=0.0)
        self._compile_seconds = compile_seconds
        self._phase, self._outer, self._undivided = "other", list[str](), False
        self._since, self._compiled = time.perf_counter(), compile_seconds()

    def __call__(self, phase: str) -> "Timer":
        """For a `with` block. It is no generator, whose cost a small step would feel."""
        self._outer.append(self._phase)
        if phase != self._phase:
            self.switch(phase)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        if (phase := self._outer.pop()) != self._phase:
            self.switch(phase)

    @contextmanager
    def only(self, phase: str) -> Iterator[None]:
        """A phase that keeps the time of those inside it."""
        with self(phase):
            self._undivided = True
            try:
                yield
            finally:
                self._undivided = False

    def switch(self, phase: str) -> None:
        """The rest of the present block belongs to another phase."""
        if self._undivided:
            return
        now, compiling = time.perf_counter(), self._compile_seconds() - self._compiled
        if compiling:
            self.seconds["compile"] += compiling
            self._compiled = self._compile_seconds()
        self.seconds[self._phase] += now - self._since - compiling
        self._phase, self._since = phase, now
