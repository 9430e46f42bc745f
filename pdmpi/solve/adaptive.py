"""Static steps that are long while the body is elastic, and short round the peak.

In an elastic body the root of the elastic energy rises in proportion to the load. While cracks grow or the
material flows, a step may depart from the last one's straight line by only a little.
"""

from typing import Any, NamedTuple

_AT_THE_PEAK, _PAST_IT = 0.015, 0.05  # departures of the load, as shares of its largest
_NEAR = 0.9  # of the largest root, above which the peak may be at hand
_SHORTEST = 0.004  # of the time so far: how closely a jump is located
_FIRST = 1e-5  # of the clock's step, likewise at the start
_GROWTH, _SAFETY = 2.0, 0.9  # a refused step shrinks by the latter at least, so that refusals end


class Outlook(NamedTuple):
    """What a step would lead to."""

    elastic: float  # energy
    inelastic: float  # what cracks and the material have taken
    overstretch: float  # the worst bond's failure index, over that at which it breaks


class Adaptive:
    """Its memory is a dict of the state, so that a resumed run takes the same steps."""

    def __init__(self, memory: dict[str, Any], longest: float, start: Outlook) -> None:
        self._memory, self._longest = memory, longest
        if not memory:
            memory.update(span=longest, slope=None, top=0.0)
            self.accept(start, 0.0)

    def end(self, start: float, limit: float) -> float:
        """Of the next step. It leaves no sliver before the limit."""
        span, left = self._memory["span"], limit - start
        return limit if span > 0.999 * left else start + min(span, left / 2)

    def refuses(self, outlook: Outlook, start: float, span: float) -> bool:
        """If so, it has chosen a shorter span."""
        memory, shortest = self._memory, max(_SHORTEST * start, _FIRST * self._longest)
        share = self._share(outlook, span)
        aim = _SAFETY * share
        # End just past the first break. Near the peak, end just before it too, for the load that it takes.
        is_before = memory["overstretch"] < 1 - _SHORTEST and memory["root"] >= _NEAR * memory["top"]
        if outlook.overstretch > (limit := 1.0 if is_before else 1 + _SHORTEST):
            rise = outlook.overstretch - memory["overstretch"]
            share = aim = min(aim, (limit - _SHORTEST / 2 - memory["overstretch"]) / rise, _SAFETY)
        if refused := share < 1 and span > 1.5 * shortest:
            memory["span"] = max(span * max(aim, 0.1), shortest)
        else:
            wanted = max(min(aim, _GROWTH) * span, shortest, memory["span"] * (share > 1.5))
            memory["span"] = min(wanted, self._longest)
        return refused

    def shorten(self, span: float) -> None:
        self._memory["span"] = span

    def accept(self, outlook: Outlook, span: float) -> None:
        memory, root = self._memory, max(outlook.elastic, 0) ** 0.5
        memory["slope"] = (root - memory["root"]) / span if span else None
        memory.update(
            root=root,
            top=max(memory["top"], root),
            inelastic=outlook.inelastic,
            overstretch=outlook.overstretch,
        )

    def _share(self, outlook: Outlook, span: float) -> float:
        """Of the span, that would just meet the tolerance."""
        memory, root = self._memory, max(outlook.elastic, 0) ** 0.5
        top, spent = max(memory["top"], root), outlook.inelastic - memory["inelastic"]
        if not spent > 1e-6 * top**2 > 0:
            return _GROWTH / _SAFETY
        departure = 2 * spent / top**2
        if memory["slope"] is not None:
            departure = 2 * abs(root - memory["root"] - memory["slope"] * span) / top
        tolerance = _AT_THE_PEAK if memory["root"] >= _NEAR * memory["top"] else _PAST_IT
        return (tolerance / max(departure, 1e-9)) ** 0.5
