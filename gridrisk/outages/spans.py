"""Outages as spans: rows of element, first period, and the period after the last."""

from collections.abc import Sequence

import numpy as np

from gridrisk.arrays import Ints, State
from gridrisk.errors import InputError

MAX_PERIODS = 100_000_000
MAX_COMPONENTS = 1_000_000
MAX_SPANS = 2_000_000
MAX_STATE_ENTRIES = 50_000_000
"""The components that are out, summed over every change of state. It bounds a log's memory."""


def as_spans(rows: Sequence[tuple[int, int, int]]) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, 3)


def merged(spans: Ints) -> Ints:
    """Join the spans of a component that overlap or touch, and sort by component and time."""
    joined: list[tuple[int, int, int]] = []
    for component, first, stop in spans[np.lexsort((spans[:, 1], spans[:, 0]))].tolist():
        if joined and joined[-1][0] == component and first <= joined[-1][2]:
            joined[-1] = (component, joined[-1][1], max(stop, joined[-1][2]))
        else:
            joined.append((component, first, stop))
    return as_spans(joined)


def runs_of(spans: Ints, periods: int) -> tuple[tuple[State, int], ...]:
    """Each state in time order, with the number of periods it lasts."""
    require_size(periods, len(spans))
    spans = merged(spans[spans[:, 1] < spans[:, 2]])
    _require_memory(spans)
    times = spans[:, 1:].ravel()
    order = np.argsort(times, kind="stable")
    runs, since = [], 0
    out: set[int] = set()
    for time, component in zip(times[order].tolist(), spans[order // 2, 0].tolist(), strict=True):
        if time > since:
            runs.append((tuple(sorted(out)), time - since))
            since = time
        out ^= {component}
    if since < periods:
        runs.append(((), periods - since))
    return tuple(runs)


def spans_of(runs: Sequence[tuple[State, int]]) -> Ints:
    """The inverse of ``runs_of``, sorted by first period and then by component."""
    spans, now = [], 0
    out_since: dict[int, int] = {}
    for state, length in (*runs, ((), 0)):
        for component in out_since.keys() ^ state:
            if component in out_since:
                spans.append((component, out_since.pop(component), now))
            else:
                out_since[component] = now
        now += length
    rows = as_spans(spans)
    return rows[np.lexsort((rows[:, 0], rows[:, 1]))]


def require_size(periods: int, outages: float) -> None:
    if not 1 <= periods <= MAX_PERIODS:
        raise InputError(
            f"a log holds 1 to {MAX_PERIODS:,} periods, not {periods:,}. "
            "Change the window or the length of a period."
        )
    if outages > MAX_SPANS:
        raise InputError(
            f"a log holds at most {MAX_SPANS:,} outages, and this one has {outages:,.0f} or more. "
            "Use a shorter window, and check that 1 means out of service."
        )


def _require_memory(spans: Ints) -> None:
    changes = np.searchsorted(np.unique(spans[:, 1:]), spans[:, 1:])
    if (entries := int((changes[:, 1] - changes[:, 0]).sum())) > MAX_STATE_ENTRIES:
        raise InputError(
            f"the log's states hold {entries:,} outages in all, over the limit of "
            f"{MAX_STATE_ENTRIES:,}. Use a shorter window or longer periods."
        )
