"""From outages with a start and an end to numbered periods. Times are in whole seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gridrisk.arrays import Ints
from gridrisk.outages.spans import as_spans

DAY = 86_400
CARRY_OVER = 31 * DAY
"""How far a lone outage may stretch an inferred window beyond the other records."""


class Event(NamedTuple):
    component: int
    start: int
    end: int | None
    """None while the component is still out."""


@dataclass(frozen=True)
class Window:
    """The time observed, from ``start`` up to but not including ``end``."""

    start: int
    end: int
    period: int

    @property
    def periods(self) -> int:
        return -((self.start - self.end) // self.period)

    def overlaps(self, start: int, end: int | None) -> bool:
        return start < self.end and (end is None or max(end, start + 1) > self.start)


def period_spans(events: Sequence[Event], window: Window, onsets_only: bool = False) -> Ints:
    """The periods in which each event is out at any time, or only the one in which it began."""
    spans = []
    for component, start, end in _unbroken(events, window.end):
        if onsets_only:
            end = start + 1
        if window.overlaps(start, end):
            first = max(start - window.start, 0) // window.period
            last = (min(end, window.end) - 1 - window.start) // window.period
            spans.append((component, first, last + 1))
    return as_spans(spans)


def observed_range(starts: Sequence[int], ends: Sequence[int]) -> tuple[int, int]:
    """The first and last second that records vouch for.

    A list of one year's outages carries over those that began earlier, some by decades, and
    may show repairs made later. Neither says that anything else was being recorded then.
    """
    last_start = max(starts)
    first_repair = min(ends, default=last_start + 1) - 1
    recent = [start for start in starts if start >= first_repair - CARRY_OVER]
    first = min(first_repair, *recent) if recent else last_start
    last = max([last_start, *(end - 1 for end in ends if end <= last_start + CARRY_OVER)])
    return max(first, min(starts)), last


def suspicious_silence(starts: Sequence[int], window: Window) -> tuple[int, int] | None:
    """The longest stretch without a record, if chance would give one under once in 1,000."""
    inside = sorted({start for start in starts if window.start <= start < window.end})
    begin, end = max(pairwise([window.start, *inside, window.end]), key=lambda gap: gap[1] - gap[0])
    if len(inside) < 2 or end - begin < 2 * CARRY_OVER:
        return None
    # Of n times drawn evenly, none falls in some share s with chance at most (n + 1)(1 - s)^n.
    rest = 1 - (end - begin) / (window.end - window.start)
    return (begin, end) if (len(inside) + 1) * rest ** len(inside) < 1e-3 else None


def _unbroken(events: Sequence[Event], horizon: int) -> list[tuple[int, int, int]]:
    """Join a component's events that overlap or touch. Each lasts at least a second."""
    joined: list[tuple[int, int, int]] = []
    for component, start, end in sorted(events, key=lambda event: event[:2]):
        end = max(horizon if end is None else end, start + 1)
        if joined and joined[-1][0] == component and start <= joined[-1][2]:
            joined[-1] = (component, joined[-1][1], max(end, joined[-1][2]))
        else:
            joined.append((component, start, end))
    return joined
