"""The window that an event list observes: as given, or inferred and said to be."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo

from gridrisk.errors import InputError
from gridrisk.io.logs.events.records import Record
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import times
from gridrisk.outages.events import Window, observed_range, suspicious_silence

Bounds = tuple[int | None, int | None]


def given_bounds(options: ImportOptions, zone: tzinfo | None) -> Bounds:
    return _bound("--start", options.start, options, zone), _bound(
        "--end", options.end, options, zone
    )


def choose_window(
    records: Sequence[Record], bounds: Bounds, period: timedelta, zone: tzinfo | None, name: str
) -> tuple[Window, list[str]]:
    """Fill in missing bounds with whole days around the records, and warn of what is doubtful."""
    starts = [record.start for record in records if record.start is not None]
    ends = [record.end for record in records if record.end is not None]
    (start, end), seconds = bounds, round(period.total_seconds())
    if start is None or end is None:
        if not starts:
            raise InputError(
                f"{name}: has no records to infer the observation window from. "
                "If there were no outages, say when with --start and --end."
            )
        first, last = observed_range(starts, ends)
        start = _midnight(first, zone) if start is None else start
        if end is None:
            end = _midnight(last, zone, days_later=1)
            end += (start - end) % seconds
    if end <= start:
        raise InputError(
            f"{name}: the window would run from {shown(start, zone)} to {shown(end, zone)}, "
            "which holds no time. Check --start and --end."
        )

    window, warnings = Window(start, end, seconds), []
    if None in bounds:
        flags = [flag for flag, at in zip(("--start", "--end"), bounds, strict=True) if at is None]
        warnings.append(
            f"{name}: OBSERVATION WINDOW INFERRED as {shown(start, zone)} to {shown(end, zone)}. "
            f"It sets every outage rate: pass {' and '.join(flags)} to say what the records cover."
        )
    if rest := (end - start) % seconds:
        warnings.append(
            f"{name}: the window is not a whole number of periods, so the last one covers only "
            f"{times.show_period(timedelta(seconds=rest))}."
        )
    if silence := suspicious_silence(starts, window):
        warnings.append(
            f"{name}: no record begins between {shown(silence[0], zone)} and "
            f"{shown(silence[1], zone)}. That time counts as free of new outages: check that no "
            "file is missing, and that the window is right."
        )
    return window, warnings


def shown(instant: int, zone: tzinfo | None) -> str:
    return times.show_moment(times.moment_at(instant, zone))


def _midnight(instant: int, zone: tzinfo | None, days_later: int = 0) -> int:
    day = times.moment_at(instant, zone).date() + timedelta(days=days_later)
    return times.instant_of(datetime.combine(day, time(), zone))


def _bound(
    flag: str, value: str | datetime | None, options: ImportOptions, zone: tzinfo | None
) -> int | None:
    if value is None:
        return None
    text = value if isinstance(value, str) else value.isoformat()
    try:
        return times.one_instant(text, zone, options.date_order, may_name_zone=zone is not None)
    except times.BadTime as reason:
        raise InputError(f"{flag}: {text!r} {reason}.") from None
