"""Dates, times, durations and time zones as people write them.

An instant is a whole number of seconds since 1970 in UTC. Without a zone, a clock is read as
if it never changed.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gridrisk.errors import InputError

DATE_ORDERS = ("mdy", "dmy", "ymd")

_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
]
_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600),
    **dict.fromkeys(["d", "day", "days"], 86400),
}
_OFFSET = r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?(\d\d))?"
_SERIAL = re.compile(r"([1-7]\d{4})([.,]\d+)?")
_DAYS_TO_1904 = 1462
_BRACKETED_ZONE = re.compile(r" ?[(\[]([^()\[\]]{1,40})[)\]]$")
_CLOCK = re.compile(r"(?i)\d\d?[:.h]\d\d([:.]\d\d)? ?([ap]\.?m\.?)?( ?[a-z]{1,5})?")
_THROUGH = re.compile(r"(?i)\s*(?:-+>?|[–—→~/]|\.\.+|\b(?:to|until|till|through|bis)\b)\s*")
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?:(?P<numeric>\d{1,4}(?P<mark>[-/.]) ?\d\d?(?P=mark) ?\d{1,4})\.?"
    r"|(?P<compact>\d{8})"
    r"|(?P<year_first>\d{4})[-/ ](?P<month_mid>[a-z]{3,9})[-/ ](?P<day_last>\d\d?)"
    r"|(?:(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})\.?"
    r"|(?P<month_first>[a-z]{3,9})\.?[-/ ](?P<day_mid>\d\d?)(?!\d)(?:st|nd|rd|th)?)"
    r",?[-/ ]?(?P<year>\d{4}|\d\d))"
    r"(?:(?:,? (?:at |- )?|[t:_]|(?(compact)|(?!)))"
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    rf" ?(?P<zone>{_OFFSET}|[a-z]{{1,5}}|[a-z]+/[a-z_/]+)?)?"
)


class BadTime(ValueError):
    """The message says what is wrong, as a clause that follows the quoted text."""


@dataclass(frozen=True, slots=True)
class Stamp:
    """A date and time as written."""

    clock: datetime
    zone: str = ""
    has_time: bool = True


def parse_stamp(text: str, order: str) -> Stamp:
    """``order``, one of ``DATE_ORDERS``, matters only for dates such as 01/02/2024."""
    text = _BRACKETED_ZONE.sub(r" \1", text) if text.endswith((")", "]")) else text
    plain = _plain(text)
    if _SERIAL.fullmatch(plain):
        seconds = round(float(plain.replace(",", ".")) * 86400)
        return Stamp(_SPREADSHEET_EPOCH + timedelta(seconds=seconds))
    if re.fullmatch(r"1\d{9}(\d{3})?", plain):
        return Stamp(_EPOCH + timedelta(seconds=int(plain[:10])), "utc")
    if not (match := _STAMP.fullmatch(plain)):
        raise BadTime("is not a date and time. Write it as 2021-11-06 03:10")
    year, month, day = _date_parts(match, order)
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year
    try:
        if not 1900 <= int(year) <= 2200:
            raise ValueError("the year is not from 1900 to 2200")
        clock = datetime(int(year), int(month), int(day)) + _time_of_day(match)
    except ValueError as error:
        raise BadTime(f"is not a valid date and time ({error}). Correct it") from None
    zone = match["zone"] or ""
    return Stamp(clock, text.split()[-1] if "/" in zone else zone, bool(match["hour"]))


def any_stamp(text: str) -> Stamp | None:
    """The stamp under some order of day and month, for questions that do not depend on it."""
    for order in date_orders(text) or ("ymd",):
        with suppress(BadTime):
            return parse_stamp(text, order)
    return None


def is_clock(text: str) -> bool:
    """Whether this is a time of day with no date."""
    return _CLOCK.fullmatch(text) is not None


def date_part(text: str) -> str:
    """What comes before the time of day."""
    if serial := _SERIAL.fullmatch(text):
        text = str((_SPREADSHEET_EPOCH + timedelta(days=int(serial[1]))).date())
    match = _STAMP.fullmatch(plain := _plain(text))
    if not match or not match["hour"]:
        return text
    return re.sub(r"(,? (at |- )?|[t:_])$", "", plain[: match.start("hour")])


def since_1900(text: str) -> str:
    """A cell of a workbook that counts days from 1904, as any other workbook would hold it."""
    serial = _SERIAL.fullmatch(text)
    return f"{int(serial[1]) + _DAYS_TO_1904}{serial[2] or ''}" if serial else text


def split_range(text: str) -> tuple[str, str] | None:
    """The two times in ``01.03.2024 10:00 - 01.03.2024 12:00 (CET)``, each with the zone.

    The second may be a time of day alone, or be missing or a word, as for an open outage.
    """
    bracket = _BRACKETED_ZONE.search(text := text[:200])
    text, zone = (text[: bracket.start()], bracket[1]) if bracket else (text, "")
    splits = [(text[: cut.start()], text[cut.end() :]) for cut in _THROUGH.finditer(text)]
    for is_end in (any_stamp, is_clock, re.compile(r"\D*").fullmatch):
        for start, end in splits:
            if is_end(end) and (any_stamp(start) or is_clock(start)):
                last = any_stamp(f"2000-01-01 {end}" if is_clock(end) else end)
                zone = (last and last.zone) or zone
                return with_zone(start, zone), with_zone(end, zone)
    return None


def with_zone(text: str, zone: str) -> str:
    """Add a zone to a time that has none of its own."""
    own = r"(?i):\d\d(\.\d+)? ?([ap]m ?)?([+-]\d|[(\[]|(?![ap]\.?m)[a-z])"
    return text if not zone or ":" not in text or re.search(own, text) else f"{text} {zone}"


def order_shown(text: str) -> str:
    """``dmy`` for 13/02/2024, ``mdy`` for 02/13/2024, and "" for a date that does not tell."""
    if not date_orders(text):
        return ""
    first, second = map(int, re.findall(r"\d+", text)[:2])
    return "dmy" if first > 12 else "mdy" if second > 12 else ""


def date_orders(text: str) -> tuple[str, ...]:
    """The orders that a date of this shape is written in; none if its order is plain."""
    if not (match := re.match(r"\D*(\d\d?)([-/.]) ?\d\d?\2 ?(\d{4}|\d\d)(?!\d)", text)):
        return ()
    short = len(match[1]) == len(match[3]) == 2
    return DATE_ORDERS if short and match[2] == "-" else ("mdy", "dmy")


def instants(stamp: Stamp, zone: tzinfo | None) -> tuple[int, ...]:
    """What a stamp can mean, in time order: two instants in the hour that autumn repeats."""
    local = (stamp.clock - _EPOCH) // timedelta(seconds=1)
    if stamp.zone and (written := _written_zone(stamp.zone)):
        zone = written
    elif stamp.zone:
        names = stamp.zone.lower().split("/")  # CET/CEST means whichever is in force.
        moments = [stamp.clock.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
        named = [moment for moment in moments if (moment.tzname() or "").lower() in names]
        if len(named) == 1:
            return (round(named[0].timestamp()),)
        if not named:
            raise BadTime(
                f"is in {stamp.zone.upper()}. Pass a --timezone that uses that name on that date, "
                "or write the offset from UTC"
            )
    if zone is None:
        return (local,)
    early, late = (
        local
        - round((zone.utcoffset(stamp.clock.replace(fold=fold)) or timedelta()).total_seconds())
        for fold in (0, 1)
    )
    if early > late:
        raise BadTime(
            f"never happened in {zone}, where the clocks went forward. Correct it or, if the "
            "records keep standard time all year, pass a fixed --timezone such as UTC-08:00"
        )
    return (early,) if early == late else (early, late)


def one_instant(
    text: str, zone: tzinfo | None, order: str | None = None, may_name_zone: bool = True
) -> int:
    """What a single time means, with no other records to show its order of day and month."""
    readings: set[int] = set()
    reason = None
    for each in ((order,) if order else date_orders(text)) or ("ymd",):
        try:
            stamp = parse_stamp(text, each)
            if stamp.zone and not may_name_zone:
                raise BadTime("names a time zone, but the records do not. Pass --timezone")
            readings.update(instants(stamp, zone))
        except BadTime as error:
            reason = error
    if len(readings) == 1:
        return readings.pop()
    if reason and not readings:
        raise reason
    raise BadTime(
        "can be read in two ways. Write it as 2021-11-06 03:10, with an offset if clocks change"
    )


def moment_at(instant: int, zone: tzinfo | None) -> datetime:
    """With a fixed offset, so that adding to it counts elapsed time and not clock time."""
    moment = _EPOCH + timedelta(seconds=instant)
    if zone is None:
        return moment
    local = moment.replace(tzinfo=UTC).astimezone(zone)
    return local.astimezone(timezone(local.utcoffset() or timedelta()))


def instant_of(moment: datetime) -> int:
    return round((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def show_moment(moment: datetime) -> str:
    return moment.isoformat(sep=" ", timespec="seconds" if moment.second else "minutes")


def parse_zone(name: str) -> tzinfo:
    """From a name such as America/Los_Angeles, or an offset such as UTC-08:00."""
    if zone := _written_zone(name.strip()):
        return zone
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone: there is no zone {name!r}. Use a name such as America/Los_Angeles or "
            "Europe/Berlin, or an offset such as UTC-08:00."
        ) from None


def parse_duration(text: str) -> float:
    """Seconds, from a length that shows its units: ``5min``, ``2h 10m``, ``2:10`` or ``PT2H``."""
    plain = _plain(text)
    if match := re.fullmatch(
        r"(?:(\d+) ?(?:days?|d),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", plain
    ):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if re.fullmatch(r"p(\d+d)?(t[\d.hms]+)?", plain):
        plain = plain[1:].replace("t", "")
    term = r"(\d{1,9}(?:\.\d+|,\d\d?)?) ?([a-z]+),? ?"
    terms = re.findall(term, plain) if re.fullmatch(f"(?:{term})+", plain) else []
    if not terms or any(unit not in _UNITS for _, unit in terms):
        raise BadTime("is not a length of time. Write it as 5min, 1h, 2:10 or 1d")
    return sum(float(amount.replace(",", ".")) * _UNITS[unit] for amount, unit in terms)


def parse_period(text: str | timedelta, flag: str = "--period") -> timedelta:
    try:
        seconds = text.total_seconds() if isinstance(text, timedelta) else parse_duration(text)
    except BadTime as reason:
        raise InputError(f"{flag}: {text!r} {reason}.") from None
    if not 1 <= seconds <= 366 * 86400 or abs(seconds - round(seconds)) > 1e-6:
        raise InputError(f"{flag}: {text} must be whole seconds, from 1s to 366d.")
    return timedelta(seconds=round(seconds))


def show_period(period: timedelta) -> str:
    seconds = round(period.total_seconds())
    unit = next(unit for unit in ("d", "h", "min", "s") if seconds % _UNITS[unit] == 0)
    return f"{seconds // _UNITS[unit]}{unit}"


def unit_in(heading: str) -> int | None:
    """The seconds in the unit that a header such as ``Duration (minutes)`` names."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    units = {_UNITS[word] for word in words if word in _UNITS}
    return units.pop() if len(units) == 1 else None


def _plain(text: str) -> str:
    return " ".join(text[:100].lower().split()).lstrip("'")


def _date_parts(match: re.Match[str], order: str) -> tuple[str, str, str]:
    if compact := match["compact"]:
        return compact[:4], compact[4:6], compact[6:]
    if match["numeric"]:
        parts = re.findall(r"\d+", match["numeric"])
        by_letter = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
        return by_letter["y"], by_letter["m"], by_letter["d"]
    name = match["month"] or match["month_first"] or match["month_mid"]
    month = next((n for n, month in enumerate(_MONTHS, 1) if month.startswith(name)), None)
    if month is None:
        raise BadTime("has a month that is not in English. Write it as 2021-11-06 03:10")
    day = match["day"] or match["day_mid"] or match["day_last"]
    return match["year"] or match["year_first"], str(month), day


def _time_of_day(match: re.Match[str]) -> timedelta:
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            raise ValueError("the hour is past 12")
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + round(second)
    if minute > 59 or second >= 61 or seconds > 86400:
        raise ValueError("there is no such time of day")
    return timedelta(seconds=seconds)


def _written_zone(text: str) -> tzinfo | None:
    """The zone that needs no other to explain it, as PST would."""
    if text.lower() in ("z", "utc", "gmt"):
        return UTC
    if (match := re.fullmatch(_OFFSET, text.lower())) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(text) if "/" in text else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
