"""Records that tell of the same outage twice, as successive reports do."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import time, tzinfo
from itertools import pairwise

from gridrisk.arrays import State
from gridrisk.io.logs.events.elements import Cells
from gridrisk.io.logs.events.event_list import Entry
from gridrisk.io.logs.events.identity import outage_id_of, within_reach
from gridrisk.io.logs.events.records import Record
from gridrisk.io.logs.events.tally import REPEATED, Tally
from gridrisk.io.tables import times
from gridrisk.io.tables.workbook import Uncalculated

_CLOSED = "open but closed by another record"
_MERGED = "share an ID and an element with another, but not its times; the two were merged"


@dataclass(frozen=True, slots=True)
class Outage:
    """A record whose elements are known."""

    elements: State
    start: int
    end: int | None
    record: Record


def without_repeats(outages: Sequence[Outage], zone: tzinfo | None, tally: Tally) -> list[Outage]:
    """One file may show an outage as still open, and the next show its end."""
    ended = [outage for outage in outages if outage.end is not None]
    ended_starts = {(outage.elements, outage.start) for outage in ended}
    by_id = defaultdict(list)
    for outage in sorted(ended, key=lambda outage: outage.start):
        if outage_id := outage_id_of(outage.record.entry):
            by_id[outage.elements, outage_id].append(outage)
    for parts in by_id.values():
        for one, other in pairwise(parts):
            _check_overlap(one, other, zone, tally)

    kept: dict[tuple[State, int, int | None], Outage] = {}
    for outage in outages:
        if outage.end is None:
            parts = by_id.get((outage.elements, outage_id_of(outage.record.entry)), [])
            closing = next((p for p in parts if p.end is not None and p.end > outage.start), None)
            if (outage.elements, outage.start) in ended_starts:
                tally.leave_out(_CLOSED)
                continue
            if closing and _carries_on(outage, closing, zone):
                outage = replace(outage, end=closing.start)
            elif closing and _is_same_event(outage, closing, zone):
                tally.leave_out(_CLOSED)
                continue
        if kept.setdefault((outage.elements, outage.start, outage.end), outage) is not outage:
            tally.leave_out(REPEATED)
    return list(kept.values())


def _is_same_event(still_open: Outage, closing: Outage, zone: tzinfo | None) -> bool:
    began, later = (times.moment_at(each.start, zone) for each in (still_open, closing))
    return within_reach(outage_id_of(closing.record.entry), (began, began), later)


def _carries_on(first: Outage, later: Outage, zone: tzinfo | None) -> bool:
    """A file may cut an outage that it carries over at the midnight at which the file begins."""
    return (
        later.start > first.start
        and later.record.entry.source is not first.record.entry.source
        and times.moment_at(later.start, zone).time() == time()
    )


def _check_overlap(one: Outage, other: Outage, zone: tzinfo | None, tally: Tally) -> None:
    """Two versions of an outage are merged only if no column could say which is the later."""
    first, second = one.record.entry, other.record.entry
    assert one.end is not None
    if (
        other.start >= one.end
        or (one.start, one.end) == (other.start, other.end)
        or _carries_on(one, other, zone)
        or Cells.of(first.row) != Cells.of(second.row)
        or any(first.cells("revision"))
    ):
        return
    require_no_ranking_column(first, second, "other times")
    tally.doubt(second.row, _MERGED)


def require_no_ranking_column(first: Entry, second: Entry, difference: str) -> None:
    for column in first.source.unused if first.source is second.source else ():
        cells = {cell for entry in (first, second) for cell in entry.row.cells[column.index :][:1]}
        if len(cells) == 2 and all(_could_rank(cell) for cell in cells):
            raise second.row.error(
                f"gives {difference} for the outage of row {first.row.line}. "
                f'If {column.heading!r} says which is the later, pass --column "revision='
                f'{column.heading}". If both stand, pass --column outage_id=.'
            )


def _could_rank(cell: str) -> bool:
    return not isinstance(cell, Uncalculated) and bool(cell.isdigit() or times.any_stamp(cell))
