"""The columns of an event list, and what its type columns say."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables.branch_names import BRANCH_COLUMNS, NAME_HEADERS
from gridrisk.io.tables.table import Row, Table, read_tables

_STARTS = ("start", "out", "outage start", "begin", "event start", "trip", "actual start")
_ENDS = (
    *("end", "in", "outage end", "event end", "restore", "restored", "restoration"),
    *("return", "stop", "finish", "actual end"),
)


def _headers(words: Collection[str], *forms: str) -> list[str]:
    return [form.format(word) for form in forms for word in words]


_UNITS = ("minutes", "min", "mins", "hours", "h", "hr", "hrs", "seconds", "s", "sec", "days")
_MOMENTS = ("{} datetime", "{} timestamp", "{} at", "{}", "{} utc", "{} time utc", "{} local")
_COLUMNS = {
    "start": [
        *_headers(_STARTS, *_MOMENTS, "{} date", "date {}"),
        *("started", "outage datetime", "outage date", "datetime", "date"),
    ],
    "end": [*_headers(_ENDS, *_MOMENTS, "{} date", "date {}"), "ended", "until"],
    "start_time": [*_headers(_STARTS, "{} time", "time {}"), "outage time", "time", "timestamp"],
    "end_time": _headers(_ENDS, "{} time", "time {}"),
    "duration": [
        "outage duration",
        *_headers(_UNITS, "duration {}", "duration in {}", "outage duration {}", "{} out"),
        *("minutes", "hours"),
    ],
    "timezone": ["tz"],
    "name": NAME_HEADERS,
    **{key: [h for h in more if h not in ("from", "to")] for key, more in BRANCH_COLUMNS.items()},
    "from": [],
    "to": [],
    "outage_type": ["event type", "outage category", "outage kind", "type", "kind", "category"],
    "planned": ["is planned", "scheduled"],
    "forced": ["is forced", "unplanned", "automatic"],
    "outage_id": ["event id", "outage number", "outage no", "event number"],
}
_KEYS = [key for key in _COLUMNS if key not in ("from", "to")]
_HINT = (
    "An event list needs a start, an end or a duration, and a branch (name, row, or from_bus and "
    "to_bus). Name other headers with --column, as in --column start=Tripped."
)
_KINDS = {
    "forced": r"(un|not |non )(planned|scheduled)|(?<!non )\b(forced|auto|emergency|fault|trip)",
    "planned": r"\b(plan|planned|sched|scheduled|maintenance)\b",
    "sustained": r"\b(sustained|permanent)\b",
}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "")


def read_event_tables(path: Path, options: ImportOptions) -> list[Table]:
    """The event tables in a file. Each has ``start``, and ``start_time`` only beside a date."""
    if unknown := [key for key in options.columns if key not in _KEYS]:
        raise InputError(f"--column: there is no column {unknown[0]!r}. Use {', '.join(_KEYS)}.")
    hint = "".join(f"--column asks for {h!r}. " for h in options.columns.values()) + _HINT
    tables = read_tables(
        path,
        _COLUMNS,
        _suffices,
        hint,
        chosen=options.columns,
        sheet=options.sheet,
        encoding=options.encoding,
    )
    return [_settled(table, options) for table in tables]


def kind_of(row: Row, planned_types: tuple[str, ...]) -> str:
    """``planned``, ``momentary``, ``forced``, or ``unknown`` for a type that is not recognised."""
    for key, planned in (("planned", _YES), ("forced", _NO)):
        if key in row.table:
            if (answer := row.text(key).casefold()) not in _YES + _NO:
                raise row.error(f"{row.table.heading(key)!r} is {answer!r}. Write yes or no.")
            if answer in planned:
                return "planned"
    if "outage_type" not in row.table:
        return "forced"
    return _kind(row.text("outage_type"), planned_types)


@lru_cache(maxsize=256)
def _kind(text: str, planned_types: tuple[str, ...]) -> str:
    words = _words(text)
    if words in map(_words, planned_types):
        return "planned"
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), "unknown")
    if kind != "planned" and re.search(r"\b(momentary|transient)\b", words):
        return "momentary"
    return "forced" if kind == "sustained" else kind


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def _renames(found: Collection[str]) -> dict[str, str]:
    """A lone time column holds the date too. From and To are times if nothing else is."""
    renames = {f"{key}_time": key for key in ("start", "end") if key not in found}
    if "start" not in found and "start_time" not in found:
        renames |= {"from": "start", "to": "end"}
    elif "from_bus" not in found:
        renames |= {"from": "from_bus", "to": "to_bus"}
    if "end_time" in found and "end" not in found and {"start", "start_time"} <= set(found):
        del renames["end_time"]  # One date, with a time for each end.
    return renames


def _suffices(found: Collection[str]) -> bool:
    renames = _renames(found)
    keys = {renames.get(key, key) for key in found}
    branch = keys & {"name", "row"} or {"from_bus", "to_bus"} <= keys
    return bool("start" in keys and keys & {"end", "end_time", "duration"} and branch)


def _settled(table: Table, options: ImportOptions) -> Table:
    renames = _renames(table.columns)
    columns = {renames.get(key, key): index for key, index in table.columns.items()}
    table = replace(table, columns=columns)
    if "row" not in table or "row" in options.columns:
        return table
    cells = [row.text("row") for row in table.rows]
    counts_records = len(cells) > 1 and cells == [str(n + 1) for n in range(len(cells))]
    if counts_records and ("name" in table or "from_bus" in table):
        del columns["row"]
    return table
