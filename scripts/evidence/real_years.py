"""A real event list as years of outage logs, on its own lines or mapped onto a test grid.

EVENTS has the columns line, start_utc and minutes. LINES has line, sub_a and sub_b, and may have
miles. It lists every line that was observed, whether or not it failed.
"""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from gridrisk.io.tables.table import read_table
from gridrisk.io.tables.times import instant_of, one_instant
from gridrisk.outages.events import Event, Window, period_spans
from gridrisk.outages.lengths import LONGEST
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR
from gridrisk.outages.substations import neighbours_of

YEAR = timedelta(days=365)


def add_arguments(parser):
    parser.add_argument("events", type=Path)
    parser.add_argument("lines", type=Path)
    parser.add_argument("--include-momentary", action="store_true")


@dataclass(frozen=True)
class RealYears:
    events: list
    ends: tuple
    miles: np.ndarray | None
    start: datetime
    years: int

    @classmethod
    def read(cls, arguments):
        """No outage counts past 720 hours, by when it is part of the case."""
        columns = {name: [] for name in ("line", "sub_a", "sub_b", "miles")}
        table = read_table(arguments.lines, columns, optional=["miles"])
        lines, buses = {row.text("line"): k for k, row in enumerate(table.rows)}, {}
        ends = tuple(
            tuple(buses.setdefault(row.text(end), len(buses)) for end in ("sub_a", "sub_b"))
            for row in table.rows
        )
        miles = np.array([row.number("miles") for row in table.rows]) if "miles" in table else None
        events = []
        for row in read_table(arguments.events, {"line": [], "start_utc": [], "minutes": []}).rows:
            if row.text("line") not in lines:
                raise row.error(f"{row.text('line')!r} is not in {table.name}. Add it there.")
            start = one_instant(row.text("start_utc"), UTC)
            seconds = min(60 * row.number("minutes"), LONGEST.total_seconds())
            if seconds >= 60 or arguments.include_momentary:
                events.append(Event(lines[row.text("line")], start, start + round(seconds)))
        starts = [event.start for event in events]
        first, last = (datetime.fromtimestamp(end(starts), UTC).year for end in (min, max))
        return cls(events, ends, miles, datetime(first, 1, 1, tzinfo=UTC), last - first + 1)

    def log(self, period=HOUR):
        start, seconds = instant_of(self.start), round((self.years * YEAR).total_seconds())
        window = Window(start, start + seconds, round(period.total_seconds()))
        log = OutageLog.from_spans(
            len(self.ends), window.periods, period_spans(self.events, window)
        )
        return replace(log, start=self.start, period=period, branch_ends=self.ends)

    def mapped(self, ends, live, random):
        """With a line for each live branch, at random but neighbours to neighbours.

        A grid with more branches than there are lines takes them again, at another time of year.
        """
        near = neighbours_of(np.array(ends), np.flatnonzero(live))
        beside = neighbours_of(np.array(self.ends), np.arange(len(self.ends)))
        line_of, shift_of, free, shift = {}, {}, set(range(len(self.ends))), 0
        for branch in _outward(near, random):
            if not free:
                free, shift = set(beside), int(random.integers(YEAR.total_seconds()))
            taken = (line_of[other] for other in near[branch] if other in line_of)
            options = free & {other for line in taken for other in beside[line]}
            line_of[branch], shift_of[branch] = int(random.choice(sorted(options or free))), shift
            free.remove(line_of[branch])
        by_line = {line: [] for line in beside}
        for event in self.events:
            by_line[event.component].append(event)
        first, span = instant_of(self.start), round((self.years * YEAR).total_seconds())
        events = []
        for branch, line in line_of.items():
            for _, start, end in by_line[line]:
                moved = first + (start - first + shift_of[branch]) % span
                events.append(Event(branch, moved, moved + end - start))
        return replace(self, events=events, ends=tuple(ends), miles=None)


def _outward(near, random):
    """The branches, breadth first from a random one."""
    left = set(near)
    while left:
        queue = [int(random.choice(sorted(left)))]
        left.remove(queue[0])
        for branch in queue:
            yield branch
            queue += (reached := [other for other in near[branch] if other in left])
            left.difference_update(reached)


def split(log, year):
    """One year, and the others in order as one log."""
    length = math.ceil(YEAR / log.period)
    before, after = log.between(0, year * length), log.between((year + 1) * length, log.periods)
    others = replace(log, runs=before.runs + after.runs)
    return log.between(year * length, (year + 1) * length), others.with_spans(others.spans())
