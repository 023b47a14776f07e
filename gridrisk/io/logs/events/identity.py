"""Which of the records that share an ID are reports of one event.

Event numbers restart for each unit and each year, so the element and the time count too. How far
a revision may change them depends on how likely the ID is to be used again.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from gridrisk.io.logs.events import meanings
from gridrisk.io.logs.events.event_list import Entry
from gridrisk.io.tables.branch_names import name_key

SERIAL_REACH = timedelta(days=7)
"""Enough for a date that is put right, and less than lies between two months' first events."""
CODE_REACH = timedelta(days=180)
"""Enough for work that is put off, and less than lies between two years' first events."""
_SERIAL = re.compile(r"(\d\d(\d\d)?[-/])?0*\d{1,3}")
_UNIQUE = re.compile(r"(?=.*[a-z]).{16,}")
"""As long as an mRID."""


@dataclass(frozen=True, slots=True)
class Report:
    entry: Entry
    element: Hashable | None
    """None if the record names none, as a notice of withdrawal need not."""
    times: tuple[datetime, datetime] | None
    """None if they cannot be read. An open outage has its start twice."""


def outage_id_of(entry: Entry) -> str:
    """The same for 0071, 71 and 71.0, as a spreadsheet may save them; "" if there is none."""
    text = entry.row.text("outage_id")
    if re.fullmatch(r"\d+(\.0)?", text):
        return text.removesuffix(".0").lstrip("0") or "0"
    return (
        "" if meanings.words(text) in ("", "n a", "na", "none", "null", "tbd") else name_key(text)
    )


def within_reach(outage_id: str, earlier: tuple[datetime, datetime], start: datetime) -> bool:
    """Whether a record of one element that begins at ``start`` can be of the ``earlier`` event."""
    began, ended = earlier
    if _UNIQUE.fullmatch(outage_id):
        return True
    if _SERIAL.fullmatch(outage_id):
        return start.year == began.year and start - ended <= SERIAL_REACH
    return start - ended <= CODE_REACH


def events_of(outage_id: str, reports: Sequence[Report]) -> tuple[list[list[Entry]], list[Entry]]:
    """The reports of each event, and those that say too little to tell which they are of."""
    if _UNIQUE.fullmatch(outage_id):
        return [[report.entry for report in reports]], []
    by_element: dict[Hashable, list[list[Report]]] = defaultdict(list)
    vague = []
    for report in reports:
        if report.element is not None and report.times:
            by_element[report.element].append([report])
        else:
            vague.append(report)
    events = [
        event
        for singles in by_element.values()
        for event in _chained(singles, lambda times, start: within_reach(outage_id, times, start))
    ]
    if not _SERIAL.fullmatch(outage_id):  # A revision may then put the element right.
        events = _chained(events, lambda times, start: start < times[1] or start == times[0])
    untold = []
    for report in vague:
        fitting = [event for event in events if any(_may_be(outage_id, report, r) for r in event)]
        if len(fitting) > 1:
            untold.append(report.entry)
        elif fitting:
            fitting[0].append(report)
        else:
            events.append([report])
    order = {report.entry: place for place, report in enumerate(reports)}
    return [sorted((r.entry for r in event), key=order.__getitem__) for event in events], untold


def _may_be(outage_id: str, vague: Report, other: Report) -> bool:
    if vague.times and other.times:
        earlier, later = sorted((vague.times, other.times))
        return within_reach(outage_id, earlier, later[0])
    elements = {vague.element, other.element} - {None}
    return len(elements) < 2 or not _SERIAL.fullmatch(outage_id)


def _chained(
    events: Iterable[list[Report]], joins: Callable[[tuple[datetime, datetime], datetime], bool]
) -> list[list[Report]]:
    """Put each event, in order of time, with the one before it if it ``joins`` that."""

    def extent(event: list[Report]) -> tuple[datetime, datetime]:
        starts, ends = zip(*(report.times for report in event if report.times), strict=True)
        return min(starts), max(ends)

    chains: list[list[Report]] = []
    so_far = None
    for event in sorted(events, key=extent):
        start, end = extent(event)
        if so_far and joins(so_far, start):
            chains[-1] += event
            so_far = so_far[0], max(so_far[1], end)
        else:
            chains.append(list(event))
            so_far = start, end
    return chains
