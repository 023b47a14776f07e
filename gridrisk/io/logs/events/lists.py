"""Turn lists of outage events, in CSV or XLSX files, into a log. Every record is accounted for."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from pathlib import Path

from gridrisk.arrays import State
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.logs.events.capacity import capacity_lost
from gridrisk.io.logs.events.elements import GENERATOR_ROLES, Cells, ElementFinder
from gridrisk.io.logs.events.event_list import TYPE_ROLES, EventList, read_event_tables
from gridrisk.io.logs.events.life import Life
from gridrisk.io.logs.events.records import Record, is_wanted, names_its_zone, read_records
from gridrisk.io.logs.events.repeats import Outage, without_repeats
from gridrisk.io.logs.events.sections import UNLIKE, joined_by_pattern, whole_lines_filter
from gridrisk.io.logs.events.tally import MOST_LISTED, OUTSIDE, Tally, some_of
from gridrisk.io.logs.events.window import choose_window, given_bounds, shown
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import times
from gridrisk.io.tables.branch_names import NoSuchBranch, element_labels, name_key
from gridrisk.io.tables.name_map import SKIP, NameMap, read_name_map, write_name_map
from gridrisk.outages.events import Event, Window, period_spans
from gridrisk.outages.log import OutageLog

_DERATED = "derated and not fully out"
_LEFT_OUT_AS = {
    "derate": _DERATED,
    "planned derate": "planned",
    "idle": "idle but available",
    "inactive": "inactive or retired",
    "emergency": "switched out in an emergency",
}
_EMERGENCY = (
    "are of a planned type but have a forced or emergency cause, and were left out; "
    "--include-emergency counts them"
)
_NO_LENGTH = (
    "end as they start, and were left out as momentary; if an end names the last interval that "
    "was out, give its length, as in --time-step 30min"
)
_PARTIAL = "leave part of the capacity available, and "
_UNTOLD = "give the capacity lost, but not that installed; they count as full outages"


def read_event_lists(paths: Sequence[Path], case: Case, options: ImportOptions) -> OutageLog:
    """The log's ``warnings`` start with the count of records read, used and left out."""
    name = paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    _require_valid(options)
    period = times.parse_period(options.period if options.period is not None else "1h")
    names = NameMap()
    if options.names is not None:
        names = read_name_map(Path(options.names), case, options.encoding)
    finder = ElementFinder(case, names, [role for role, text in options.columns.items() if text])
    lists = [events for path in paths for events in read_event_tables(path, options, finder)]
    zone, zone_warnings = _zone(lists, options, name)
    bounds = given_bounds(options, zone)

    tally = Tally(sum(len(events.entries) for events in lists))
    life = Life(options, finder, zone, tally)
    records, date_warnings = read_records(life.standing(lists), options, zone, bounds, tally)
    if all(record.start is None for record in records):
        tally.require_good_rows(options.skip_bad_rows)
    window, window_warnings = choose_window(records, bounds, period, zone, name)
    sieve = _Sieve(finder, options, window, tally)
    outages = [outage for record in records if (outage := sieve.outage(record))]
    tally.require_good_rows(options.skip_bad_rows)
    if sieve.unknown and not options.skip_unknown:
        of_units = any(role in events.roles for events in lists for role in GENERATOR_ROLES)
        wanted = [record.entry for record in records if is_wanted(record.kind, options)]
        where = whole_lines_filter(wanted, sieve.unknown)
        raise _unknown_names(dict(sieve.unknown.values()), names, of_units, where, options, name)
    outages = _inside(without_repeats(outages, zone, tally), window, tally)
    for outage in dict.fromkeys(joined_by_pattern(outages, names)):
        tally.doubt(outage.record.entry.row, UNLIKE)

    readings = list(dict.fromkeys(events.reading() for events in lists))
    warnings = (
        f"{name}: {tally.summary()}",
        *window_warnings,
        *readings,
        *zone_warnings,
        *date_warnings,
        *(warning for events in lists for warning in events.warnings),
        *names.warnings,
        *life.warnings(name),
        *sieve.warnings(name),
        *_assumptions(outages, lists, case, zone, name),
        *tally.warnings(name),
    )
    by_row = any("generator" in events.roles for events in lists)
    try:
        log = _log(outages, window, case, sieve.saw_generators or by_row, options.new_only)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return replace(
        log,
        name=name,
        start=times.moment_at(window.start, zone),
        period=period,
        warnings=warnings,
        sha256=joint_digest([*(events.table.sha256 for events in lists), names.sha256]),
        origin="\n".join([f"Imported from {name}: {tally.summary()}", *readings[:MOST_LISTED]]),
        timezone=options.timezone or ("UTC" if zone else None),
        window_inferred=None in bounds,
    )


def joint_digest(digests: Sequence[str | None]) -> str:
    """One file's SHA-256, or for several files that of their digests in a row."""
    distinct = list(dict.fromkeys(digest for digest in digests if digest))
    if len(distinct) == 1:
        return distinct[0]
    return hashlib.sha256("".join(distinct).encode()).hexdigest()


def _require_valid(options: ImportOptions) -> None:
    if options.duration_unit is not None and times.unit_in(options.duration_unit) is None:
        raise InputError(f"--duration-unit: use s, min, h or d, not {options.duration_unit!r}.")
    if options.time_step is not None:
        times.parse_period(options.time_step, "--time-step")
    if options.date_order not in (None, *times.DATE_ORDERS):
        raise InputError(f"--date-order: use mdy, dmy or ymd, not {options.date_order!r}.")


def _zone(
    lists: Sequence[EventList], options: ImportOptions, name: str
) -> tuple[tzinfo | None, list[str]]:
    if options.timezone is not None:
        return times.parse_zone(options.timezone), []
    zoned = [
        names_its_zone(events)
        for events in lists
        if any(entry.passes_filter for entry in events.entries)
    ]
    if zoned and all(zoned):
        return UTC, [f"{name}: times with no zone, --start and --end among them, are read as UTC."]
    return None, []


@dataclass
class _Sieve:
    """Keeps the records that are full outages of known elements, and of a kind that is wanted."""

    finder: ElementFinder
    options: ImportOptions
    window: Window
    tally: Tally
    unknown: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Each unknown name as it is first spelt, with where and why it is unknown."""
    saw_generators: bool = False

    def outage(self, record: Record) -> Outage | None:
        try:
            found = self._elements(record)
        except InputError as error:
            self.tally.set_aside(record.entry.row, error)
            return None
        if isinstance(found, str):
            self.tally.leave_out(found)
            return None
        assert record.start is not None
        return Outage(found, record.start, record.end, record)

    def warnings(self, name: str) -> Iterator[str]:
        if labels := [repr(label) for label, _ in self.unknown.values()]:
            yield f"{name}: left out as unknown: {some_of(labels)}."

    def _elements(self, record: Record) -> State | str:
        """What the record takes out, or why it is left out."""
        if not is_wanted(record.kind, self.options):
            if record.kind == "emergency":
                self.tally.doubt(record.entry.row, _EMERGENCY)
            elif record.kind == "momentary" and record.start == record.end is not None:
                self.tally.doubt(record.entry.row, _NO_LENGTH)
            return _LEFT_OUT_AS.get(record.kind, record.kind)
        assert record.start is not None
        row, case = record.entry.row, self.finder.case
        if not (cells := Cells.of(row)).label:
            raise row.error("names no branch or generator. Fill it in, or delete the row.")
        try:
            elements, unknown = self.finder.find(cells), ""
        except NoSuchBranch as reason:
            elements, unknown = (), f"{row.place}: {reason}"
        if elements == SKIP and not unknown:
            return "marked skip in the name map"
        units = [n - len(case.branches) for n in elements if n >= len(case.branches)]
        self.saw_generators |= bool(units)

        lost = capacity_lost(row, float(case.generators.pmax_mw[units].sum()) if units else None)
        if lost == "none":
            return "with all their capacity available"
        if lost == "part" and not self.options.include_derates:
            self.tally.doubt(row, f"{_PARTIAL}were left out; --include-derates counts them")
            return _DERATED
        if lost != "all":
            self.tally.doubt(row, f"{_PARTIAL}count as outages" if lost == "part" else _UNTOLD)
        if not unknown:
            return elements
        if not self.window.overlaps(record.start, record.end):
            return OUTSIDE
        self.unknown.setdefault(name_key(cells.label), (cells.label, unknown))
        return "of unknown branches" if cells.branch_label else "of unknown generators"


def _inside(outages: list[Outage], window: Window, tally: Tally) -> list[Outage]:
    inside = [outage for outage in outages if window.overlaps(outage.start, outage.end)]
    tally.leave_out(OUTSIDE, len(outages) - len(inside))
    for outage in inside:
        if outage.record.doubt:
            tally.doubt(outage.record.entry.row, outage.record.doubt)
    return inside


def _log(
    outages: Sequence[Outage], window: Window, case: Case, of_units: bool, new_only: bool
) -> OutageLog:
    events = [Event(n, outage.start, outage.end) for outage in outages for n in outage.elements]
    branches, generators = len(case.branches), len(case.generators) if of_units else 0
    spans = period_spans(events, window, new_only)
    earlier = {e.component for e in events if e.component >= branches and e.start < window.start}
    return replace(
        OutageLog.from_spans(branches, window.periods, spans, generators),
        onsets_only=new_only,
        carried_over=() if new_only else tuple(sorted(earlier)),
    )


def _assumptions(
    outages: Sequence[Outage],
    lists: Sequence[EventList],
    case: Case,
    zone: tzinfo | None,
    name: str,
) -> Iterator[str]:
    """What was assumed about the records that were used."""
    untyped = [e.table.name for e in lists if e.entries and not e.roles.keys() & set(TYPE_ROLES)]
    if untyped:
        which = name if len(untyped) == len(lists) else some_of(untyped)
        yield f"{which}: has no outage type column, so no record was taken as planned."
    odd = Counter(
        o.record.entry.row.text("outage_type") for o in outages if o.record.kind == "unknown"
    )
    if odd:
        types = some_of([f"{text!r} ({count})" for text, count in odd.most_common()])
        yield (
            f"{name}: these outage types were taken as forced: {types}. "
            "Pass --planned-type for each that means planned."
        )
    if still_out := sorted((o for o in outages if o.end is None), key=lambda o: o.start):
        labels = element_labels(case)
        since = [f"{labels[o.elements[0]]} since {shown(o.start, zone)}" for o in still_out]
        yield (
            f"{name}: {len(since)} outage(s) have no end, so they last to the end of the window: "
            f"{some_of(since)}."
        )


def _unknown_names(
    unknown: dict[str, str],
    names: NameMap,
    of_units: bool,
    where: str,
    options: ImportOptions,
    name: str,
) -> InputError:
    lines = [f"{name}: {len(unknown)} name(s) do not identify one branch or generator:"]
    lines += [f"  {label!r} ({why})" for label, why in list(unknown.items())[:MOST_LISTED]]
    if len(unknown) > MOST_LISTED:
        lines.append(f"  and {len(unknown) - MOST_LISTED} more")
    mend = "Give a table of name, from_bus, to_bus and circuit with --names"
    if options.write_names is not None:
        try:
            path = write_name_map(Path(options.write_names), names, unknown, of_units)
            mend = f"Fill in the buses and circuit, or the row, in {path} and pass it with --names"
        except InputError as error:
            lines.append(f"A name map to fill in was not written. {error}")
    lines.append(f"{mend}, or leave those records out with --skip-unknown.")
    lines.append(
        f'If they are taps or sections of lines, keep only whole lines with --where "{where}".'
        if where
        else "In a name map, * stands for any text, and a column 'generator' takes a unit's row."
    )
    return InputError("\n".join(lines))
