"""Which columns of an event list say when an outage began and ended."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import partial

from gridrisk.errors import InputError
from gridrisk.io.logs.events.columns import NO_VALUE, Choice, Column, listed, strongest
from gridrisk.io.logs.events.roles import Standing, claims, timing_of
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import numerals, times
from gridrisk.io.tables.table import Row
from gridrisk.io.tables.workbook import Uncalculated

_ROUNDING = 0.051
"""How far two durations may differ, in the coarser of their units, and still agree."""


@dataclass(frozen=True)
class Moment:
    """Where the start or the end is: a date, a time of day, or each in a column of its own."""

    date: Column | None = None
    clock: Column | None = None

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.date, self.clock) if column]

    @property
    def standing(self) -> Standing:
        return max(column.standing for column in self.columns)

    def text(self, row: Row, same_day_as: str = "") -> str:
        """The date, time and zone as one text."""
        text, clock = (column.read(row) if column else "" for column in (self.date, self.clock))
        if not self.date:
            text = same_day_as if not NO_VALUE.fullmatch(clock) else ""
        elif same_day_as and times.is_clock(text):
            text, clock = same_day_as, text
        if NO_VALUE.fullmatch(text):
            return text
        if re.search(r"\d[-/.]\w+[-/.]\d+[ T]\d", clock):
            text = clock
        elif clock:
            day = times.any_stamp(text)
            text = f"{times.date_part(text)} {_time_of_day(clock)}"
            text = times.with_zone(text, day.zone if day else "")
        return _zoned(text, row, self.columns)


def choose_times(choice: Choice, options: ImportOptions) -> tuple[Moment, Moment]:
    """Give out the roles of start, end and duration. The end may have no columns."""
    choice.take("timezone", choice.best("timezone", choice.candidates("timezone")))
    zone = times.parse_zone(options.timezone) if options.timezone else UTC
    starts, ends = _pools(choice)
    start, end = _moment(choice, "start", starts, zone), _moment(choice, "end", ends, zone)
    if options.time_step and not end.columns and not choice.candidates("duration"):
        start, end = _snapshot_times(choice, start)
    if not start.date:
        if not start.clock:
            raise choice.missing("start")
        start = Moment(start.clock)  # Its rows will say what is wrong with it.
    if end.clock and not (end.date or start.clock):
        end = Moment(end.clock)  # Beside a full start, 120 is more likely minutes than 01:20.

    durations = [c for c in choice.candidates("duration") if not _is_part_of(c, end)]
    durations = [c for c in durations if _usable_duration(c, end)]
    if end.columns and durations:
        duration = max(column.standing for column in durations)
        said = max(timing_of(column.heading) for column in end.columns)
        if duration > end.standing:
            end = Moment()
        elif duration < said and Standing.VAGUE not in (duration, said):
            durations = []
    if not (end.columns or durations or options.time_step):
        raise choice.missing("end")
    choice.take("duration", _duration(choice, durations))
    for role, moment in ("start", start), ("end", end):
        choice.take(role, moment.date)
        choice.take(f"{role}_time", moment.clock)
    _require_no_rival(choice, start, end)
    _announce(choice, start, end, [*starts, *ends])
    return start, end


def _snapshot_times(choice: Choice, start: Moment) -> tuple[Moment, Moment]:
    """A snapshot shows an element out at its own time, and since the start if it gives one."""
    used = [column.index for column in start.columns]
    offered = [column for column in choice.candidates("published") if column.index not in used]
    taken = [column for column in offered if column.dated or not choice.rows]
    if column := choice.best("end", taken):
        return (start, Moment(column)) if start.columns else (Moment(column), Moment())
    for other in (choice.column(n) for n in choice.unused() if n not in used):
        if _holds_times(other) and start.columns and start.standing < Standing.NAMED:
            raise InputError(
                f"{choice.table.name}: {start.columns[0].heading!r} and {other.heading!r} could "
                "both be the time of the snapshot. Name it with --column start=HEADER."
            )
    return start, Moment()


def _holds_times(column: Column) -> bool:
    return not _has_formulas(column) and column.dated and not all(map(str.isdigit, column.sample))


def _require_no_rival(choice: Choice, start: Moment, end: Moment) -> None:
    """A doubtful heading fills a role only if no other column of times could."""
    for rival in map(choice.column, choice.unused()):
        claimed = claims(rival.heading)
        if not _holds_times(rival):
            continue
        if not claimed:
            says_actual = timing_of(rival.heading) == Standing.ACTUAL
            safe = dict.fromkeys(
                ("start", "end"), Standing.ACTUAL if says_actual else Standing.PLAIN
            )
        else:
            safe = {"start": Standing.PLANNED} if "start" in claimed else {}
        for role, moment in ("start", start), ("end", end):
            if moment.date and role in safe and moment.standing < safe[role]:
                for row in choice.rows:
                    if rival.read(row) != moment.date.read(row):
                        raise choice.disagreement(role, moment.date, rival, row)


def _pools(choice: Choice) -> tuple[list[Column], list[Column]]:
    """The columns that could hold the start and the end. One with both is in each, by halves."""
    pools: dict[str, list[Column]] = {"start": [], "end": []}
    for role in ("start", "end", "start_time", "end_time", "interval", "duration"):
        for column in choice.candidates(role):
            if role == "duration" and _has_formulas(column):
                continue
            if choice.table.from_1904:
                column = _changed(column, times.since_1900)
            if _ranged(column, role):
                for half, side in enumerate(pools):
                    overruled = choice.named.get(side, column.heading) != column.heading
                    standing = min(
                        column.standing, Standing.ACTUAL if overruled else Standing.NAMED
                    )
                    part = _changed(column, partial(_half, half))
                    pools[side].append(replace(part, standing=standing))
            elif role in pools and not _holds_buses(column, choice):
                pools[role].append(column)
            elif role.endswith("_time") and column.filled:
                pools[role.removesuffix("_time")].append(column)
    actual = [c for pool in pools.values() for c in pool if c.standing == Standing.ACTUAL]
    if choice.rows and not any(column.filled for column in actual):
        # Nobody fills in this list's actual times.
        pools = {side: [c for c in pool if c not in actual] or pool for side, pool in pools.items()}
    return pools["start"], pools["end"]


def _ranged(column: Column, role: str) -> bool:
    if role == "interval" and not column.rows:
        return True
    # Under any other heading, 2024-03-01 10:00-12:00 is one time with its offset from UTC.
    cells = [cell for cell in column.sample if role == "interval" or not times.any_stamp(cell)]
    ranges = [halves for halves in map(times.split_range, cells) if halves]
    return any(re.search(r"\d", end) for _, end in ranges) or 2 * len(ranges) > len(column.sample)


def _half(half: int, text: str) -> str:
    return (times.split_range(text) or (text, ""))[half]


def _changed(column: Column, change: Callable[[str], str]) -> Column:
    return replace(column, read=lambda row: change(column.read(row)))


def _holds_buses(column: Column, choice: Choice) -> bool:
    """From and To are times or buses. Five digits could be either, and so could an empty list."""
    may_be_buses = claims(column.heading).keys() & {"from_bus", "to_bus"}
    if column.standing == Standing.NAMED or not may_be_buses:
        return False
    if any(times.is_clock(c) or (times.any_stamp(c) and not c.isdigit()) for c in column.sample):
        return False
    starts = [c for c in choice.candidates("start") if "from_bus" not in claims(c.heading)]
    if not column.filled:
        return any(c.standing > Standing.VAGUE for c in starts)
    return bool(starts) or not column.dated


def _moment(choice: Choice, role: str, pool: Sequence[Column], zone: tzinfo) -> Moment:
    dates = [column for column in pool if column.dated or not column.filled]
    clocks = [column for column in pool if column not in dates]
    # A full time is put first, so that a column of its dates alone agrees with it.
    dates.sort(key=lambda column: not column.timed)
    top = strongest(dates)
    if len(top) > 1:
        zoned = [replace(column, read=Moment(column).text) for column in top]
        choice.best(role, zoned, partial(_same_time, zone, not top[-1].timed))
    date = top[0] if top else None
    if date and date.standing == Standing.NAMED:
        alike = [c for c in clocks if c.standing in (Standing.NAMED, timing_of(date.heading))]
        clocks = alike or clocks or [c for c in dates if _adds_times_to(date, c)]
    if date and timing_of(date.heading) != Standing.PLANNED:
        clocks = [column for column in clocks if column.standing != Standing.PLANNED]
    if date and date.timed:
        weakest = Standing.ACTUAL if date.standing < Standing.ACTUAL else Standing.NAMED
        clocks = [column for column in clocks if column.standing >= weakest]
    clock = choice.best(f"{role}_time", clocks, lambda a, b: _time_of_day(a) == _time_of_day(b))
    if date and clock and date.timed and clock.standing < Standing.NAMED:
        row = next(row for row in choice.rows if clock.read(row))
        raise choice.disagreement(role, date, clock, row)
    return Moment(date, clock)


def _adds_times_to(dates: Column, other: Column) -> bool:
    return (
        other.standing >= Standing.PLAIN
        and other.timed
        and not dates.timed
        and all(_same_time(UTC, True, other.read(row), dates.read(row)) for row in dates.rows)
    )


def _same_time(zone: tzinfo, by_date: bool, full: str, other: str) -> bool:
    """Whether the two can be one time or, ``by_date``, ``other`` can be the date of ``full``."""
    for order in times.DATE_ORDERS:
        with suppress(times.BadTime):
            one, two = times.parse_stamp(full, order), times.parse_stamp(other, order)
            if by_date and two.clock == one.clock.replace(hour=0, minute=0, second=0):
                return True
            if set(times.instants(one, zone)) & set(times.instants(two, zone)):
                return True
    return bool(NO_VALUE.fullmatch(full) and NO_VALUE.fullmatch(other))


def _is_part_of(column: Column, end: Moment) -> bool:
    return any(column.index == part.index for part in end.columns)


def _has_formulas(column: Column) -> bool:
    cells = (cell for row in column.rows for cell in row.cells[column.index : column.index + 1])
    return any(isinstance(cell, Uncalculated) for cell in cells)


def _usable_duration(column: Column, end: Moment) -> bool:
    """Uncalculated formulas do no harm in a duration that could only confirm the end."""
    if not end.columns or column.standing > end.standing or not _has_formulas(column):
        return True
    return len(end.columns[0].filled) < len(column.rows)


def _duration(choice: Choice, columns: Sequence[Column]) -> Column | None:
    if not columns:
        return None
    first, *others = strongest(columns)
    for other in others:
        slack = _ROUNDING * max(times.unit_in(column.heading) or 60 for column in (first, other))
        for row in choice.rows:
            one, two = _lengths(first, row), _lengths(other, row)
            if (one or two) and not any(abs(a - b) <= slack for a in one for b in two):
                raise choice.disagreement("duration", first, other, row)
    return first


def _lengths(column: Column, row: Row) -> list[float]:
    """The seconds that a cell could mean."""
    if values := numerals.readings(column.read(row)):
        return [value * (times.unit_in(column.heading) or 1) for value in values.values()]
    with suppress(times.BadTime):
        return [times.parse_duration(column.read(row))]
    return []


def _announce(choice: Choice, start: Moment, end: Moment, offered: Sequence[Column]) -> None:
    used = [*start.columns, *end.columns, *choice.roles.get("duration", ())]

    def headings(columns: Sequence[Column], *standings: Standing) -> list[str]:
        return list(dict.fromkeys(c.heading for c in columns if c.standing in standings))

    passed_over = [column for column in offered if column.index in choice.unused()]
    others = headings(passed_over, Standing.PLAIN, Standing.PLANNED)
    if (actual := headings(used, Standing.ACTUAL)) and others:
        choice.notes.append(
            f"the actual times in {listed(actual)} were used, and not {listed(others)}."
        )
    if planned := headings(used, Standing.PLANNED):
        choice.notes.append(
            f"has no actual times to put in place of {listed(planned)}, so the plan was used."
        )
    if start.standing == Standing.LAST_RESORT:
        choice.notes.append(
            f"{start.columns[0].heading!r} was taken as the start. If it is the time of the "
            "report, name the start with --column start=HEADER."
        )


def _time_of_day(clock: str) -> str:
    """A spreadsheet drops the zeros in front of 0310."""
    is_military = re.fullmatch(r"\d{1,4}", clock) and not (len(clock) < 3 and int(clock) > 0)
    return clock.zfill(4) if is_military else clock


def _zoned(text: str, row: Row, columns: Sequence[Column]) -> str:
    headings = " ".join(column.heading for column in columns)
    if re.search("(?i)utc|gmt", headings):
        offset = re.search(r"(?i)(?:utc|gmt) ?([+-]\d\d?(:\d\d)?)", headings)
        return times.with_zone(text, offset[1] if offset else "UTC")
    return times.with_zone(text, row.text("timezone"))
