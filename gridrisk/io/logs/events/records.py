"""When each record of an event list began and ended, and what kind of outage it was."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import groupby, product

from gridrisk.errors import InputError
from gridrisk.io.logs.events import meanings
from gridrisk.io.logs.events.columns import NO_VALUE
from gridrisk.io.logs.events.event_list import Entry, EventList
from gridrisk.io.logs.events.tally import Tally
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import numerals, times
from gridrisk.io.tables.table import Row
from gridrisk.outages.events import DAY

MOMENTARY_SECONDS = 60

_ORDER_NAMES = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}

REPEATED_HOUR = "fall in the hour that the clocks repeat; the earliest reading that fits was used"
WHOLE_DAYS = "end on a date with no time; they count as out through the whole of that day"
DISAGREES = "have a duration that does not match their start and end; the end was used"


@dataclass(frozen=True, slots=True)
class Record:
    entry: Entry
    kind: str
    """As `kind_of` gives it, and ``momentary`` for a forced outage under a minute."""
    start: int | None
    """None if the times cannot be read. That is no error in a kind that is left out anyway."""
    end: int | None
    doubt: str = ""
    """One of the phrases above, if a choice was made that the user should hear of."""
    error: str = ""


@dataclass(frozen=True)
class _Reading:
    """A table as it reads under one order of day and month."""

    order: str
    records: list[Record]

    @property
    def faults(self) -> tuple[int, int]:
        odd = sum(record.doubt == DISAGREES or record.start is None for record in self.records)
        return odd, sum(bool(record.error) for record in self.records)


def read_records(
    entries: Sequence[Entry],
    options: ImportOptions,
    zone: tzinfo | None,
    bounds: tuple[int | None, int | None],
    tally: Tally,
) -> tuple[list[Record], list[str]]:
    """The records that can be read, and warnings. ``bounds`` is the window, as far as given."""
    candidates = {
        events: _best_readings(events, list(group), options, zone)
        for events, group in groupby(entries, lambda entry: entry.source)
    }
    shown = {readings[0].order for readings in candidates.values() if len(readings) == 1} - {""}
    records, warnings = [], []
    for events, readings in candidates.items():
        reading, reason = readings[0], ""
        will_stop = reading.faults[1] and not options.skip_bad_rows
        if not will_stop and any(_times(other) != _times(reading) for other in readings):
            reading, reason = _break_tie(readings, shown, bounds)
        elif len(readings) == 1 and reading.order and not options.date_order:
            _require_unswapped(events)
            if not any(map(times.order_shown, _dates(events))):
                reason = "the only way in which their starts, ends and durations agree"
        if reason:
            warnings.append(
                f"{events.table.name}: dates were read {_ORDER_NAMES[reading.order]}, {reason}. "
                "Pass --date-order if that is wrong."
            )
        for record in reading.records:
            if record.error:
                tally.set_aside(record.entry.row, InputError(record.error))
            else:
                records.append(record)
    return records, warnings


def is_wanted(kind: str, options: ImportOptions) -> bool:
    return {
        "planned": options.include_planned,
        "momentary": options.include_momentary,
        "derate": options.include_derates,
        "planned derate": options.include_planned and options.include_derates,
        "emergency": options.include_planned or options.include_emergency,
        "idle": False,
        "inactive": False,
    }.get(kind, True)


def names_its_zone(events: EventList) -> bool:
    """Whether the first start in a table says which zone it is in."""
    stamps = (times.any_stamp(entry.start) for entry in events.entries if entry.passes_filter)
    first = next(filter(None, stamps), None)
    return bool(first and first.zone)


def _best_readings(
    events: EventList, entries: list[Entry], options: ImportOptions, zone: tzinfo | None
) -> list[_Reading]:
    """The readings with the fewest impossible dates, backward outages and wrong durations."""
    dates = list(_dates(events))
    orders = max(map(times.date_orders, dates), key=len, default=())
    if orders and options.date_order:
        orders = (options.date_order,)
    elif len(orders) == 2 and len(shown := set(map(times.order_shown, dates)) - {""}) == 1:
        orders = tuple(shown)
    readings = [
        _Reading(order, [_record(entry, order or "mdy", options, zone) for entry in entries])
        for order in orders or ("",)
    ]
    fewest = min(reading.faults for reading in readings)
    return [reading for reading in readings if reading.faults == fewest]


def _dates(events: EventList) -> Iterator[str]:
    return (text for entry in events.entries for text in (entry.start, entry.end))


def _times(reading: _Reading) -> list[tuple[int | None, int | None]]:
    return [(record.start, record.end) for record in reading.records]


def _require_unswapped(events: EventList) -> None:
    """A spreadsheet set for another country swaps days up to 12, and leaves the rest as text."""
    if events.table.separator is not None:
        return
    days = [int(text[8:10]) for text in _dates(events) if re.match(r"\d{4}-\d\d-\d\d", text)]
    texts = [text for text in _dates(events) if times.date_orders(text)]
    if days and max(days) <= 12 and all(map(times.order_shown, texts)):
        raise InputError(
            f"{events.table.name}: days up to 12 are date cells and later ones are text, such as "
            f"{texts[0]!r}, so the spreadsheet has probably swapped days and months. Import the "
            "original CSV, or pass --date-order if the date cells are right."
        )


def _break_tie(
    readings: list[_Reading], shown: set[str], bounds: tuple[int | None, int | None]
) -> tuple[_Reading, str]:
    by_order = {reading.order: reading for reading in readings}
    if len(shown) == 1 and shown <= by_order.keys():
        return by_order[min(shown)], "as in the other files"
    differing = [
        versions
        for versions in zip(*(reading.records for reading in readings), strict=True)
        if len({(record.start, record.end) for record in versions}) > 1
    ]
    entry = differing[0][0].entry
    if "dmy" in by_order and re.match(r"\d+\.", entry.start):
        return by_order["dmy"], "as dates with dots are"
    first, stop = bounds
    if first is not None and stop is not None:
        inside = [
            reading
            for reading, records in zip(readings, zip(*differing, strict=True), strict=True)
            if any(r.start is not None and first <= r.start < stop for r in records)
        ]
        if len(inside) == 1:
            return inside[0], "the only way that puts them between --start and --end"
    raise entry.row.error(
        f"{entry.start!r} could be {' or '.join(_ORDER_NAMES[o] for o in by_order)}, and "
        f"no other row tells. Pass --date-order {' or '.join(by_order)}."
    )


def _record(entry: Entry, order: str, options: ImportOptions, zone: tzinfo | None) -> Record:
    kind = "unknown"
    try:
        kind = kind_of(entry, options)
        start, end, doubt = interval_of(entry, order, options, zone)
    except InputError as error:
        return Record(entry, kind, None, None, error=str(error) if is_wanted(kind, options) else "")
    if kind in ("forced", "unknown") and end is not None and end - start < MOMENTARY_SECONDS:
        kind = "momentary"
    return Record(entry, kind, start, end, doubt)


def kind_of(entry: Entry, options: ImportOptions) -> str:
    types = entry.cells("outage_type")
    tags = {tag for cell in types for tag in meanings.type_tags(cell, options.planned_types)}
    for role in ("planned", "forced"):
        for cell in entry.cells(role):
            if (yes := meanings.answer(cell)) is None:
                heading = entry.row.table.heading(role)
                raise entry.row.error(f"{heading!r} is {cell[:80]!r}. Write yes or no.")
            if cell or not tags:
                tags.add("planned" if yes == (role == "planned") else "forced")
    kind = meanings.kind_of(tags) if tags or types else "forced"
    is_emergency = kind == "planned" and any(map(meanings.is_emergency, entry.cells("cause")))
    return "emergency" if is_emergency else kind


def interval_of(
    entry: Entry, order: str, options: ImportOptions, zone: tzinfo | None
) -> tuple[int, int | None, str]:
    row = entry.row
    _, starts = _moment(row, "start", entry.start, order, zone)
    step = times.parse_period(options.time_step, "--time-step") if options.time_step else None
    if step and not entry.source.roles.keys() & {"end", "end_time", "duration"}:
        return starts[0], _step_after(starts[-1], step, zone), ""
    if NO_VALUE.fullmatch(entry.end):
        duration = _duration(row, options)
        end = None if duration is None else starts[0] + round(duration[0])
        return starts[0], end, REPEATED_HOUR if len(starts) > 1 else ""

    stamp, ends = _moment(row, "end", entry.end, order, zone)
    try:
        duration = _duration(row, options)
    except InputError:
        duration = None  # It only confirms the end.
    if step and (stamp.has_time or step.days):
        ends = tuple(_step_after(end, step, zone) for end in ends)
    elif not stamp.has_time and ends[-1] + DAY > starts[0]:
        if duration and -3600 <= starts[0] + duration[0] - ends[0] <= DAY + 3600:
            return starts[0], starts[0] + round(duration[0]), ""
        return starts[0], ends[0] + DAY, WHOLE_DAYS
    pairs = [(start, end) for start, end in product(starts, ends) if start <= end]
    if not pairs:
        mend = "Correct it" if zone else "Pass --timezone if the clocks went back, or correct it"
        raise row.error(f"the outage ends ({entry.end}) before it starts ({entry.start}). {mend}.")
    if duration:
        length, slack = duration
        if not (agreeing := [pair for pair in pairs if abs(pair[1] - pair[0] - length) <= slack]):
            return *pairs[0], DISAGREES
        pairs = agreeing
    return *pairs[0], REPEATED_HOUR if len(pairs) > 1 else ""


def _step_after(instant: int, step: timedelta, zone: tzinfo | None) -> int:
    """Whole days go by the clock, so that daily reports leave no gap when it changes."""
    if zone and not step.seconds:
        return round((datetime.fromtimestamp(instant, zone) + step).timestamp())
    return instant + round(step.total_seconds())


def _moment(
    row: Row, key: str, text: str, order: str, zone: tzinfo | None
) -> tuple[times.Stamp, tuple[int, ...]]:
    try:
        stamp = times.parse_stamp(text, order)
        if stamp.zone and zone is None:
            raise times.BadTime("names a time zone, but other rows do not. Pass --timezone")
        return stamp, times.instants(stamp, zone)
    except times.BadTime as reason:
        heading = row.table.heading(key) or row.table.heading(f"{key}_time")
        problem = f"{text[:80]!r} {reason}" if text else "is empty. Fill it in"
        raise row.error(f"{heading!r} {problem}.") from None


def _duration(row: Row, options: ImportOptions) -> tuple[float, float] | None:
    """Seconds, and how far rounding may have moved them. None for an outage that is still open."""
    text, heading = row.text("duration"), row.table.heading("duration")
    if NO_VALUE.fullmatch(text) and not text[:1].isdigit():
        return None
    if numerals.readings(text):
        unit = times.unit_in(options.duration_unit or heading)
        if unit is None:
            raise row.error(
                f"{heading!r} is {text} with no unit. Pass --duration-unit s, min, h or d."
            )
        amount = row.number("duration")
        decimals = len(f"{amount:.6f}".rstrip("0").partition(".")[2])
        seconds, slack = amount * unit, unit / 10**decimals
    else:
        try:
            seconds, slack = times.parse_duration(text), 60
        except times.BadTime as reason:
            raise row.error(f"{heading!r} {text[:80]!r} {reason}.") from None
    if not 0 <= seconds <= 300 * 365 * DAY:
        raise row.error(f"{heading!r} is {text}, which no outage can last. Correct it.")
    return seconds, max(slack, 60)
