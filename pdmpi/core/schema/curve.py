"""A function that is given by its values at some points."""

import hashlib
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numpy as np

from .messages import Refusal

_MOST_RAMPS = 500
_MOST_ROWS = 10**7
_GRACE = 1e-9  # of the range, by which rounding may overshoot its ends

misses: ContextVar[list[str] | None] = ContextVar("misses", default=None)  # for whoever meets the nan


class Curve:
    """It is straight between them, and nan beyond them, so that where(...) can still guard it."""

    def __init__(self, arguments: np.ndarray, values: np.ndarray) -> None:
        self.arguments, self.values = arguments, values

    def __call__(self, argument: Any, name: str = "the table") -> Any:
        first, last = self.arguments[[0, -1]]
        grace = _GRACE * (last - first)
        outside = (argument < first - grace) | (argument > last + grace)
        if np.any(outside) and (notes := misses.get()) is not None:
            notes.append(
                f"{name} is asked for its value at {np.asarray(argument)[outside][0]:.6g}, and its rows run"
                f" from {first:.6g} to {last:.6g}; check the units, or hold its end values with"
                f" {name}(clip(..., {first:.12g}, {last:.12g}))"
            )
        return np.where(outside, np.nan, np.interp(argument, self.arguments, self.values))

    def along(self, times: np.ndarray, arguments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Times and values where a path of arguments ends, turns or passes a row."""
        times, arguments = times[np.isfinite(arguments)], arguments[np.isfinite(arguments)]
        passed, ways = np.searchsorted(self.arguments, arguments, "right"), np.sign(np.diff(arguments))
        counts = abs(np.diff(passed))
        if counts.sum() > _MOST_ROWS:  # it is run through so often that no step could follow it
            counts[:] = 0
        legs = np.repeat(np.arange(len(counts)), counts)
        rows = (
            np.minimum(passed[:-1], passed[1:])[legs]
            + np.arange(len(legs))
            - (counts.cumsum() - counts)[legs]
        )
        shares = (self.arguments[rows] - arguments[legs]) / (arguments[legs + 1] - arguments[legs])
        corners = np.flatnonzero(np.diff(ways, prepend=2, append=2)) if len(times) else np.zeros(0, int)
        found, order = np.unique(np.append(times[legs] + shares * np.diff(times)[legs], times[corners]), True)
        return found, np.interp(
            np.append(self.arguments[rows], arguments[corners])[order], self.arguments, self.values
        )

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.arguments.tobytes() + self.values.tobytes()).hexdigest()[:12]

    def to_csv(self) -> str:
        blocks = np.array_split(np.c_[self.arguments, self.values], len(self.values) // 4096 + 1)
        texts = ("".join(f"{a!r},{b!r}\n" for a, b in block.tolist()) for block in blocks)
        return "".join(["argument,value\n", *texts])


class Ramps(Curve):
    """The same as a sum of ramps, which a kernel can evaluate. It keeps its end values beyond its rows."""

    def __call__(self, argument: Any, name: str = "the table") -> Any:
        if len(self.values) > _MOST_RAMPS:
            raise Refusal([(f"tables.{name}", f"a material takes at most {_MOST_RAMPS} rows; thin them out")])
        slopes, total = np.diff(self.values) / np.diff(self.arguments), self.values[0]
        for start, bend in zip(self.arguments, np.diff(slopes, prepend=0, append=0), strict=True):
            total = total + bend * np.maximum(argument - start, 0.0)
        return total
