"""When each row of a series begins, and the periods that a span takes from its series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from itertools import pairwise

from gridrisk.errors import InputError
from gridrisk.io.tables import times
from gridrisk.io.tables.table import Row, Table

HOUR, DAY = 3600, 86400
_STEPS_OF_A_DAY = (HOUR, 1800, 900, 600, 300, 60)
_CLOCKS = " If the clocks changed then, pass --timezone."

Timed = list[tuple[datetime, Row]]


@dataclass(frozen=True, eq=False)
class Axis:
    """Evenly spaced periods. A time has a fixed offset if its zone is known, and else none."""

    name: str
    begins: Sequence[datetime]
    step: int
    """In seconds."""

    @property
    def start(self) -> datetime:
        return self.begins[0]

    @property
    def end(self) -> datetime:
        return self.begins[-1] + timedelta(seconds=self.step)

    @property
    def extent(self) -> str:
        return f"{times.show_moment(self.start)} to {times.show_moment(self.end)}"

    def between(self, start: str | datetime | None, end: str | datetime | None) -> "Axis":
        """The periods from ``start`` up to ``end``, which is the first moment left out."""
        first = 0 if start is None else self._edge("--from", start)
        stop = len(self.begins) if end is None else self._edge("--to", end)
        if stop <= first:
            raise InputError(
                f"--from and --to leave no period of {self.name}, which covers {self.extent}. "
                "--to is the first moment left out, so give a later one."
            )
        return Axis(self.name, self.begins[first:stop], self.step)

    def _edge(self, flag: str, value: str | datetime) -> int:
        """A time with no zone goes by the series' own clock."""
        text, edges = (
            value if isinstance(value, str) else value.isoformat(),
            [*self.begins, self.end],
        )
        moments, reason = [], None
        for order in times.date_orders(text) or ("ymd",):
            try:
                stamp = times.parse_stamp(text, order)
                if stamp.zone and not self.start.tzinfo:
                    raise times.BadTime(f"names a zone, but {self.name} does not. Pass --timezone")
                moments.append(_moments(stamp, None)[0])
            except times.BadTime as error:
                reason = error
        if not moments:
            raise InputError(f"{flag}: {text!r} {reason}.")
        found = [n for n, at in enumerate(edges) if {at, at.replace(tzinfo=None)} & {*moments}]
        if len(found) > 1:
            raise InputError(
                f"{flag}: {text!r} can be read in two ways. Write it as 2021-11-06 03:10, with an "
                "offset if the clocks change."
            )
        if not found:
            step = times.show_period(timedelta(seconds=self.step))
            raise InputError(
                f"{flag}: no period of {self.name} begins or ends at {text!r}. It covers "
                f"{self.extent}, in steps of {step}."
            )
        return found[0]


def read_axis(
    table: Table, zone: tzinfo | None, date_order: str | None
) -> tuple[list[datetime], int | None, list[Row]]:
    """The times in order, their step in seconds if the table shows one, and the row of each."""
    if "year" not in table:
        texts = [_stamp_text(row) for row in table.rows]
    else:
        parts = [[row.integer(key) for key in ("year", "month", "day")] for row in table.rows]
        texts = ["{:04}-{:02}-{:02}".format(*each) for each in parts]
    orders = max(map(times.date_orders, texts), key=len)
    if orders and (date_order or re.match(r"\d+\.", texts[0])):
        orders = (date_order or "dmy",)
    elif len(orders) == 2 and len(shown := set(map(times.order_shown, texts)) - {""}) == 1:
        orders = tuple(shown)
    readings, errors = [], []
    for order in orders or ("ymd",):
        try:
            readings.append(_read(table, texts, order, zone))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if any(other[0] != readings[0][0] for other in readings):
        raise table.rows[0].error(
            f"{texts[0]!r} could have the day or the month first, and no other row tells. "
            "Write dates as 2021-11-06."
        )
    return readings[0]


def _stamp_text(row: Row) -> str:
    keys = ("date",) if "period" in row.table else ("date", "time")
    cells = [row.text(key) for key in keys if key in row.table]
    cells[0] = times.since_1900(cells[0]) if row.table.from_1904 else cells[0]
    if len(cells) == 2 and times.any_stamp(cells[1]) is None:
        return f"{times.date_part(cells[0])} {cells[1]}"
    text = cells[-1]
    return text if times.any_stamp(text) else (times.split_range(text) or (text,))[0]


def _read(
    table: Table, texts: Sequence[str], order: str, zone: tzinfo | None
) -> tuple[list[datetime], int | None, list[Row]]:
    step = _period_step(table) if "period" in table else None
    choices: list[tuple[list[datetime], Row]] = []
    for row, text in zip(table.rows, texts, strict=True):
        try:
            stamp = times.parse_stamp(text, order)
            if re.fullmatch(r"[\d.,]+", text):  # A spreadsheet's day number is rounded.
                clock = (stamp.clock + timedelta(seconds=30)).replace(second=0)
                stamp = times.Stamp(clock, stamp.zone)
            moments = _moments(stamp, zone)
        except times.BadTime as reason:
            fault = f"{text[:80]!r} {reason}" if text else "the time is empty. Fill it in"
            raise row.error(f"{fault}.") from None
        if step:
            later = moments[0] + timedelta(seconds=step * (row.integer("period") - 1))
            moments = [times.moment_at(times.instant_of(later), zone) if zone else later]
        if choices and bool(moments[0].tzinfo) != bool(choices[0][0][0].tzinfo):
            raise row.error("only some of the times name a zone. Pass --timezone for the others.")
        choices.append((moments, row))

    # In the hour that the clocks repeat, a time's first row is the earlier of its two meanings.
    timed: Timed = []
    taken: set[datetime] = set()
    for moments, row in choices[:: 1 if choices[0][0][0] <= choices[-1][0][0] else -1]:
        taken.add(moment := moments[-1] if moments[0] in taken else moments[0])
        timed.append((moment, row))
    timed.sort(key=lambda each: each[0])
    return [moment for moment, _ in timed], _even_step(timed, step), [row for _, row in timed]


def _moments(stamp: times.Stamp, zone: tzinfo | None) -> list[datetime]:
    instants = times.instants(stamp, zone)
    if stamp.zone and zone is None:
        zone = timezone(stamp.clock - times.moment_at(instants[0], None))
    return [times.moment_at(instant, zone) for instant in instants]


def _period_step(table: Table) -> int:
    """Periods count from 1 each day, so the last tells their length, even if the clocks change."""
    first, *_ = rows = sorted(table.rows, key=lambda row: row.integer("period"))
    last, heading = rows[-1].integer("period"), table.heading("period")
    if first.integer("period") < 1:
        raise first.error(f"{heading!r} is {first.text('period')}. Count each day's from 1.")
    if last <= 24:
        return HOUR
    for step in _STEPS_OF_A_DAY:
        if last * step - DAY in (-HOUR, 0, HOUR):
            return step
    raise rows[-1].error(
        f"{heading!r} runs to {last}, which does not tell how long one is. Give whole days, or a "
        "column called time."
    )


def _even_step(timed: Timed, step: int | None) -> int | None:
    gaps = [round((b - a).total_seconds()) for (a, _), (b, _) in pairwise(timed)]
    counts = Counter(gap for gap in gaps if gap)
    step = step or max(sorted(counts), key=counts.__getitem__, default=None)
    for ((before, above), (moment, row)), gap in zip(pairwise(timed), gaps, strict=True):
        shown, hint = times.show_moment(moment), "" if moment.tzinfo else _CLOCKS
        if not gap:
            raise row.error(f"{shown} repeats the time of row {above.line}. Keep one.{hint}")
        if step and gap != step:
            length = times.show_period(timedelta(seconds=step))
            fault = "there is a gap in the times" if gap > step else "the times are uneven"
            raise row.error(
                f"{fault}: {shown} follows {times.show_moment(before)}, but the step is {length}. "
                f"Give a row for every step.{hint * (gap - step == HOUR)}"
            )
    return step
