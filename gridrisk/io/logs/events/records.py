"""When each record of an event list began and ended."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import product

from gridrisk.errors import InputError
from gridrisk.io.logs.events.columns import kind_of
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import numerals, times
from gridrisk.io.tables.table import Row, Table
from gridrisk.outages.events import DAY

MOMENTARY_SECONDS = 60

_STILL_OUT = re.compile(
    r"|-+|[–—?]|n/?a|#n/a|na[nt]|null|none|tbd|open|ongoing|active|present|still (out|open)"
    r"|.*\b9999\b.*",
    re.IGNORECASE,
)
_ORDER_NAMES = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}

REPEATED_HOUR = "fall in the hour that the clocks repeat; the earliest reading that fits was used"
WHOLE_DAYS = "end on a date with no time; they count as out through the whole of that day"
DISAGREES = "have a duration that does not match their start and end; the end was used"


@dataclass(frozen=True, slots=True)
class Record:
    row: Row
    kind: str
    """As ``kind_of`` gives it, and ``momentary`` for a forced outage under a minute."""
    start: int | None
    """None only for a planned outage that is left out and whose times cannot be read."""
    end: int | None
    doubt: str = ""
    """One of the phrases above, if a choice was made that the user should hear of."""


@dataclass(frozen=True)
class _Reading:
    """A table as it reads under one order of day and month."""

    order: str
    records: list[Record]
    errors: list[InputError]

    @property
    def faults(self) -> int:
        odd = sum(record.doubt == DISAGREES or record.start is None for record in self.records)
        return len(self.errors) + odd


def read_records(
    tables: Sequence[Table],
    options: ImportOptions,
    zone: tzinfo | None,
    bounds: tuple[int | None, int | None],
) -> tuple[list[Record], list[str]]:
    """Every row as a record, and warnings. ``bounds`` is the window, as far as it was given."""
    if options.date_order not in (None, *times.DATE_ORDERS):
        raise InputError(f"--date-order: use mdy, dmy or ymd, not {options.date_order!r}.")
    candidates = [_best_readings(table, options, zone) for table in tables]
    shown = {readings[0].order for readings in candidates if len(readings) == 1} - {""}
    records, warnings = [], []
    for table, readings in zip(tables, candidates, strict=True):
        if all(reading.errors for reading in readings):
            raise readings[0].errors[0]
        reading, reason = readings[0], ""
        if any(other.records != reading.records for other in readings):
            reading, reason = _break_tie(readings, shown, bounds)
        elif len(readings) == 1 and reading.order and not options.date_order:
            _require_unswapped(table)
            if not any(map(_order_shown, _dates(table))):
                reason = "the only way in which their starts, ends and durations agree"
        if reason:
            warnings.append(
                f"{table.name}: dates were read {_ORDER_NAMES[reading.order]}, {reason}. "
                "Pass --date-order if that is wrong."
            )
        records += reading.records
    return records, warnings


def names_its_zone(table: Table) -> bool:
    """Whether the first start in a table says which zone it is in."""
    if not table.lines:
        return False
    text = _stamp_text(Row(table, *table.lines[0]), "start")
    for order in times.DATE_ORDERS:
        try:
            return bool(times.parse_stamp(text, order).zone)
        except times.BadTime:
            continue
    return False


def _best_readings(table: Table, options: ImportOptions, zone: tzinfo | None) -> list[_Reading]:
    """The readings with the fewest impossible dates, backward outages and wrong durations."""
    rows = table.rows
    dates = list(_dates(table))
    orders = max(map(times.date_orders, dates), key=len, default=())
    if orders and options.date_order:
        orders = (options.date_order,)
    elif len(orders) == 2 and len(shown := set(map(_order_shown, dates)) - {""}) == 1:
        orders = tuple(shown)
    readings = [_read(rows, order, options, zone) for order in orders or ("",)]
    fewest = min(reading.faults for reading in readings)
    best = [reading for reading in readings if reading.faults == fewest]
    return [reading for reading in best if not reading.errors] or best


def _dates(table: Table) -> Iterator[str]:
    for key in ("start", "end"):
        split = f"{key}_time" in table
        yield from (_stamp_text(row, key) if split else row.text(key) for row in table.rows)


def _order_shown(text: str) -> str:
    """``dmy`` for 13/02/2024, ``mdy`` for 02/13/2024, and "" for a date that does not tell."""
    if not times.date_orders(text):
        return ""
    first, second = map(int, re.findall(r"\d+", text)[:2])
    return "dmy" if first > 12 else "mdy" if second > 12 else ""


def _require_unswapped(table: Table) -> None:
    """A spreadsheet set for another country swaps days up to 12, and leaves the rest as text."""
    if table.separator is not None:
        return
    days = [int(text[8:10]) for text in _dates(table) if re.match(r"\d{4}-\d\d-\d\d", text)]
    texts = [text for text in _dates(table) if times.date_orders(text)]
    if days and max(days) <= 12 and all(map(_order_shown, texts)):
        raise InputError(
            f"{table.name}: days up to 12 are date cells and later ones are text, such as "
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
        if len(set(versions)) > 1
    ]
    row = differing[0][0].row
    if "dmy" in by_order and re.match(r"\d+\.", row.text("start")):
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
    raise row.error(
        f"{row.text('start')!r} could be {' or '.join(_ORDER_NAMES[o] for o in by_order)}, and "
        f"no other row tells. Pass --date-order {' or '.join(by_order)}."
    )


def _read(rows: list[Row], order: str, options: ImportOptions, zone: tzinfo | None) -> _Reading:
    records, errors = [], []
    for row in rows:
        kind = kind_of(row, options.planned_types)
        try:
            start, end, doubt = _interval(row, order or "mdy", options, zone)
        except InputError as error:
            if kind == "planned" and not options.include_planned:
                records.append(Record(row, kind, None, None))
            else:
                errors.append(error.with_traceback(None))
            continue
        if kind != "planned" and end is not None and end - start < MOMENTARY_SECONDS:
            kind = "momentary"
        records.append(Record(row, kind, start, end, doubt))
    return _Reading(order, records, errors)


def _interval(
    row: Row, order: str, options: ImportOptions, zone: tzinfo | None
) -> tuple[int, int | None, str]:
    _, starts = _moment(row, "start", order, zone)
    if _STILL_OUT.fullmatch(row.text("end") if "end" in row.table else row.text("end_time")):
        duration = _duration(row, options)
        end = None if duration is None else starts[0] + round(duration[0])
        return starts[0], end, REPEATED_HOUR if len(starts) > 1 else ""

    stamp, ends = _moment(row, "end", order, zone)
    try:
        duration = _duration(row, options)
    except InputError:
        duration = None  # It only confirms the end.
    if not stamp.has_time and ends[-1] + DAY > starts[0]:
        if duration and -3600 <= starts[0] + duration[0] - ends[0] <= DAY + 3600:
            return starts[0], starts[0] + round(duration[0]), ""
        return starts[0], ends[0] + DAY, WHOLE_DAYS
    pairs = [(start, end) for start, end in product(starts, ends) if start <= end]
    if not pairs:
        mend = "Correct it" if zone else "Pass --timezone if the clocks went back, or correct it"
        raise row.error(
            f"the outage ends ({_stamp_text(row, 'end')}) before it starts "
            f"({_stamp_text(row, 'start')}). {mend}."
        )
    if duration:
        length, slack = duration
        if not (agreeing := [pair for pair in pairs if abs(pair[1] - pair[0] - length) <= slack]):
            return *pairs[0], DISAGREES
        pairs = agreeing
    return *pairs[0], REPEATED_HOUR if len(pairs) > 1 else ""


def _moment(
    row: Row, key: str, order: str, zone: tzinfo | None
) -> tuple[times.Stamp, tuple[int, ...]]:
    text = _stamp_text(row, key)
    try:
        stamp = times.parse_stamp(text, order)
        if stamp.zone and zone is None:
            raise times.BadTime("names a time zone, but other rows do not. Pass --timezone")
        return stamp, times.instants(stamp, zone)
    except times.BadTime as reason:
        heading = row.table.heading(key) or row.table.heading(f"{key}_time")
        problem = f"{text[:80]!r} {reason}" if text else "is empty. Fill it in"
        raise row.error(f"{heading!r} {problem}.") from None


def _stamp_text(row: Row, key: str) -> str:
    """The date, time and zone of the start or the end, from the columns that hold them."""
    table = row.table
    text, clock = row.text(key if key in table else "start"), row.text(f"{key}_time")
    if re.search(r"\d[-/.]\w+[-/.]\d+[ T]\d", clock):
        text = clock
    elif clock:
        if re.fullmatch(r"\d{1,4}", clock) and not (len(clock) < 3 and int(clock) > 0):
            clock = clock.zfill(4)  # A spreadsheet drops the zeros in front of 0310.
        text = re.sub(r"[ T]00?:00(:00)?$", "", text) + " " + clock
    if ":" not in text or re.search(
        r"(?i):\d\d(\.\d+)? ?([ap]m ?)?([+-]\d|(?![ap]\.?m)[a-z])", text
    ):
        return text
    return " ".join([text, *_zone_of(row, key)][:2])


def _zone_of(row: Row, key: str) -> Iterator[str]:
    if re.search(
        "(?i)utc|gmt", heading := row.table.heading(key) + row.table.heading(f"{key}_time")
    ):
        offset = re.search(r"(?i)(?:utc|gmt) ?([+-]\d\d?(:\d\d)?)", heading)
        yield offset[1] if offset else "UTC"
    if zone := row.text("timezone"):
        yield zone


def _duration(row: Row, options: ImportOptions) -> tuple[float, float] | None:
    """Seconds, and how far rounding may have moved them. None for an outage that is still open."""
    text, heading = row.text("duration"), row.table.heading("duration")
    if _STILL_OUT.fullmatch(text) and not text[:1].isdigit():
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
