"""Turn lists of outage events, in CSV or XLSX files, into a log. Every record is accounted for."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.logs.events.columns import read_event_tables
from gridrisk.io.logs.events.records import Record, names_its_zone, read_records
from gridrisk.io.logs.events.window import choose_window, given_bounds, shown
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import times
from gridrisk.io.tables.branch_names import (
    BranchFinder,
    NameMap,
    NoSuchBranch,
    name_key,
    read_name_map,
    write_name_map,
)
from gridrisk.io.tables.table import Row, Table
from gridrisk.outages.events import Event, Window, period_spans
from gridrisk.outages.log import OutageLog

_MOST_LISTED = 10


@dataclass(frozen=True, slots=True)
class _Outage:
    """A record that will be used, unless another repeats it."""

    event: Event
    record: Record


def read_event_lists(paths: Sequence[Path], case: Case, options: ImportOptions) -> OutageLog:
    """The log's ``warnings`` start with the count of records read, used and left out."""
    name = paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    if options.duration_unit is not None and times.unit_in(options.duration_unit) is None:
        raise InputError(f"--duration-unit: use s, min, h or d, not {options.duration_unit!r}.")
    period = times.parse_period(options.period if options.period is not None else "1h")
    tables = [table for path in paths for table in read_event_tables(path, options)]
    finder = BranchFinder(case)
    names = NameMap()
    if options.names is not None:
        names = read_name_map(Path(options.names), finder, options.encoding)

    zone, zone_warnings = _zone(tables, options, name)
    bounds = given_bounds(options, zone)
    records, date_warnings = read_records(tables, options, zone, bounds)
    window, window_warnings = choose_window(records, bounds, period, zone, name)

    left_out: Counter[str] = Counter()
    wanted = _wanted(records, options, left_out)
    outages, unknown = _identified(wanted, window, finder, names, left_out)
    if unknown and not options.skip_unknown:
        raise _unknown_names(unknown, names, options, name)
    outages = _inside(_without_repeats(outages, left_out), window, left_out)

    tally = _tally(len(records), len(outages), left_out)
    warnings = (
        f"{name}: {tally}",
        *window_warnings,
        *zone_warnings,
        *date_warnings,
        *(warning for table in tables for warning in table.warnings),
        *names.warnings,
        *(
            [f"{name}: left out as unknown: {_listed(list(map(repr, unknown)))}."]
            if unknown
            else []
        ),
        *_doubts(outages, tables, case, zone, name),
    )
    try:
        spans = period_spans([outage.event for outage in outages], window, options.new_only)
        log = OutageLog.from_spans(len(case.branches), window.periods, spans)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return replace(
        log,
        name=name,
        start=times.moment_at(window.start, zone),
        period=period,
        warnings=warnings,
        sha256=joint_digest([*(table.sha256 for table in tables), names.sha256]),
        origin=f"Imported from {name}: {tally}",
        timezone=options.timezone or ("UTC" if zone else None),
        window_inferred=None in bounds,
        onsets_only=options.new_only,
    )


def joint_digest(digests: Sequence[str | None]) -> str:
    """One file's SHA-256, or for several files that of their digests in a row."""
    distinct = list(dict.fromkeys(digest for digest in digests if digest))
    if len(distinct) == 1:
        return distinct[0]
    return hashlib.sha256("".join(distinct).encode()).hexdigest()


def _zone(
    tables: Sequence[Table], options: ImportOptions, name: str
) -> tuple[tzinfo | None, list[str]]:
    if options.timezone is not None:
        return times.parse_zone(options.timezone), []
    zoned = [names_its_zone(table) for table in tables if table.lines]
    if zoned and all(zoned):
        return UTC, [f"{name}: times with no zone, --start and --end among them, are read as UTC."]
    return None, []


def _wanted(
    records: Sequence[Record], options: ImportOptions, left_out: Counter[str]
) -> Iterator[Record]:
    asked_for = {"planned": options.include_planned, "momentary": options.include_momentary}
    for record in records:
        if asked_for.get(record.kind, True):
            yield record
        else:
            left_out[record.kind] += 1


def _identified(
    records: Iterator[Record],
    window: Window,
    finder: BranchFinder,
    names: NameMap,
    left_out: Counter[str],
) -> tuple[list[_Outage], dict[str, str]]:
    """The records with their branches, and for each unknown name where and why it is unknown."""
    outages = []
    unknown: dict[str, tuple[str, str]] = {}
    for record in records:
        assert record.start is not None
        try:
            branch = _branch(record.row, finder, names)
        except NoSuchBranch as reason:
            if not window.overlaps(record.start, record.end):
                left_out["outside the window"] += 1
                continue
            left_out["of unknown branches"] += 1
            label = _label(record.row)
            unknown.setdefault(name_key(label), (label, f"{record.row.place}: {reason}"))
            continue
        if branch is None:
            left_out["marked skip in the name map"] += 1
        else:
            outages.append(_Outage(Event(branch, record.start, record.end), record))
    return outages, dict(unknown.values())


def _label(row: Row) -> str:
    """What a name map would call the branch of this row."""
    circuit = f" ckt {row.text('circuit')}" if row.text("circuit") else ""
    if name := row.text("name"):
        return name + circuit
    if row.text("from_bus") or row.text("to_bus"):
        return f"{row.text('from_bus')}-{row.text('to_bus')}{circuit}"
    if not row.text("row"):
        raise row.error("names no branch. Fill it in, or delete the row.")
    return row.text("row") + circuit


def _branch(row: Row, finder: BranchFinder, names: NameMap) -> int | None:
    if (key := name_key(label := _label(row))) in names.branches:
        return names.branches[key]
    number, start, end, circuit = map(row.text, ("row", "from_bus", "to_bus", "circuit"))
    if start or end or (number and row.text("name")):
        return finder.find(number, start, end, circuit)
    if number and not names.has_numbers:
        return finder.find(label, "", "", "")
    return finder.labelled(label)


def _without_repeats(outages: list[_Outage], left_out: Counter[str]) -> list[_Outage]:
    """One file may show an outage as still open, and the next show its end."""
    ended = {outage.event[:2] for outage in outages if outage.event.end is not None}
    parts = defaultdict(list)
    for outage in outages:
        if outage_id := outage.record.row.text("outage_id"):
            parts[outage.event.component, outage_id].append(outage)

    kept: dict[Event, _Outage] = {}
    for outage in outages:
        event, row = outage.event, outage.record.row
        if event.end is None and event[:2] not in ended:
            # A later file may cut the outage at its own start. The ID ties the parts together.
            later = [
                part.event.start
                for part in parts.get((event.component, row.text("outage_id")), ())
                if part.record.row.table is not row.table and part.event.start > event.start
            ]
            event = event._replace(end=min(later, default=None))
        if event in kept or (event.end is None and event[:2] in ended):
            left_out["repeating another record"] += 1
        else:
            kept[event] = _Outage(event, outage.record)
    return list(kept.values())


def _inside(outages: list[_Outage], window: Window, left_out: Counter[str]) -> list[_Outage]:
    inside = [outage for outage in outages if window.overlaps(*outage.event[1:])]
    left_out["outside the window"] += len(outages) - len(inside)
    return inside


def _tally(read: int, used: int, left_out: Counter[str]) -> str:
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count)
    return (
        f"{read:,} record{'s' * (read != 1)} read, {used:,} used, {left_out.total():,} left out"
        + (f" ({reasons})." if reasons else ".")
    )


def _doubts(
    outages: Sequence[_Outage], tables: Sequence[Table], case: Case, zone: tzinfo | None, name: str
) -> Iterator[str]:
    """What was assumed about the records that were used."""
    if not any(key in table for table in tables for key in ("outage_type", "planned", "forced")):
        yield f"{name}: has no outage type column, so no record was taken as planned."
    odd = Counter(o.record.row.text("outage_type") for o in outages if o.record.kind == "unknown")
    if odd:
        types = _listed([f"{text!r} ({count})" for text, count in odd.most_common()])
        yield (
            f"{name}: these outage types were taken as forced: {types}. "
            "Pass --planned-type for each that means planned."
        )
    if still_out := sorted(
        (o.event for o in outages if o.event.end is None), key=lambda e: e.start
    ):
        labels = case.branch_labels()
        listed = [f"branch {labels[e.component]} since {shown(e.start, zone)}" for e in still_out]
        yield (
            f"{name}: {len(listed)} outage(s) have no end, so they last to the end of the window: "
            f"{_listed(listed)}."
        )
    by_doubt = defaultdict(list)
    for outage in outages:
        if outage.record.doubt:
            by_doubt[outage.record.doubt].append(outage.record.row)
    for doubt, rows in by_doubt.items():
        yield f"{name}: {len(rows)} record(s) {doubt}. The first is {rows[0].place}."


def _unknown_names(
    unknown: dict[str, str], names: NameMap, options: ImportOptions, name: str
) -> InputError:
    lines = [f"{name}: {len(unknown)} name(s) do not identify one branch:"]
    lines += [f"  {label!r} ({why})" for label, why in list(unknown.items())[:_MOST_LISTED]]
    if len(unknown) > _MOST_LISTED:
        lines.append(f"  and {len(unknown) - _MOST_LISTED} more")
    mend = "Give a table of name, from_bus, to_bus and circuit with --names"
    if options.write_names is not None:
        try:
            path = write_name_map(Path(options.write_names), names, unknown)
            mend = f"Fill in the buses and circuit, or the row, in {path} and pass it with --names"
        except InputError as error:
            lines.append(f"A name map to fill in was not written. {error}")
    lines.append(f"{mend}, or leave those records out with --skip-unknown.")
    return InputError("\n".join(lines))


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
