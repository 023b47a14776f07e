"""A record's life: the last revision stands, and a cancelled one stands for nothing."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, tzinfo
from functools import cache
from itertools import product
from typing import Any

from gridrisk.errors import InputError
from gridrisk.io.logs.events import meanings
from gridrisk.io.logs.events.elements import Cells, ElementFinder
from gridrisk.io.logs.events.event_list import Entry, EventList
from gridrisk.io.logs.events.identity import Report, events_of, outage_id_of
from gridrisk.io.logs.events.records import interval_of, is_wanted, kind_of
from gridrisk.io.logs.events.repeats import require_no_ranking_column
from gridrisk.io.logs.events.tally import CANCELLED, FILTERED, REPLACED, Tally, some_of
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import times
from gridrisk.io.tables.branch_names import NoSuchBranch, name_key, whole_number

_MOVED = (
    "were replaced by a revision with the same ID and time that names another element; if both "
    "stand, pass --column outage_id="
)
_APART = (
    "share their ID with a record of another element or time, and were taken as events of their "
    "own; if one revises another, delete the earlier"
)
_RETYPED = "count, though a record with the same ID, element and start is of a type that does not"


class Life:
    """Tells which entries stand, and counts the others."""

    def __init__(
        self, options: ImportOptions, finder: ElementFinder, zone: tzinfo | None, tally: Tally
    ) -> None:
        self._options, self._finder, self._zone, self._tally = options, finder, zone, tally
        self._date_orders = cache(self._orders_of)
        self._odd_statuses: Counter[str] = Counter()

    def standing(self, lists: Sequence[EventList]) -> list[Entry]:
        """Revisions are settled before the filter, which must not bring an earlier one back."""
        for events in lists:
            _require_ids(events, self._options.columns)
        entries = [entry for events in lists for entry in events.entries]
        fates: dict[Entry, str | InputError] = {}
        for group in _grouped(entries, self._outage):
            if not _is_contested(group):
                continue
            split, untold = self._events(group)
            fates |= {entry: entry.row.error(why) for entry, why in untold.items()}
            for event in filter(_is_contested, split):
                try:
                    fates |= dict.fromkeys(set(event) - set(self._last(event)), REPLACED)
                except InputError as error:
                    fates |= {entry: _shared(error, entry) for entry in event}

        standing = []
        for entry in entries:
            try:
                entry.row.require_fit()
                fate = (
                    (fates.get(entry) or self._status(entry)) if entry.passes_filter else FILTERED
                )
            except InputError as error:
                fate = error
            if isinstance(fate, InputError):
                self._tally.set_aside(entry.row, fate)
            elif fate:
                self._tally.leave_out(fate)
            else:
                standing.append(entry)
                self._odd_statuses.update(self._not_understood(entry))
        return standing

    def warnings(self, name: str) -> Iterator[str]:
        if odd := [f"{text!r} ({count})" for text, count in self._odd_statuses.most_common()]:
            yield (
                f"{name}: records with these statuses were taken as real: {some_of(odd)}. "
                "Pass --cancelled-status for each that means that the outage did not take place."
            )

    def _outage(self, entry: Entry) -> Hashable:
        """What the reports of one outage share. Without an ID, it is the element and the start."""
        if outage_id := outage_id_of(entry):
            return outage_id
        ranked = entry.source.roles.keys() & {"revision", "published"}
        return self._part(entry) if ranked else entry

    def _part(self, entry: Entry) -> Hashable:
        return self._element(entry), entry.start

    def _element(self, entry: Entry) -> Hashable:
        cells = Cells.of(entry.row)
        with suppress(NoSuchBranch):
            if found := self._finder.find(cells):
                return found
        return name_key(cells.label) or None

    def _events(self, group: list[Entry]) -> tuple[list[list[Entry]], dict[Entry, str]]:
        """Split the entries of one ID by event. Those that cannot be placed come with a reason."""
        outage_id = outage_id_of(group[0])
        if not outage_id or not any(map(_ranks, group)):
            return [group], {}
        orders = sorted(set.union(*(self._date_orders(entry.source) for entry in group)))
        readings = [[self._report(entry, order) for entry in group] for order in orders]
        unread = [sum(report.times is None for report in each) for each in readings]
        (events, untold), *others = (
            events_of(outage_id, each)
            for each, count in zip(readings, unread, strict=True)
            if count == min(unread)
        )
        if any(set(map(tuple, events)) != set(map(tuple, other)) for other, _ in others):
            why = "whether the rows with its ID are one event depends on how dates are read"
            return [], dict.fromkeys(group, f"{why}. Pass --date-order.")
        if len(events) > 1 and len(set(map(_ranks, group))) > 1:
            for entry in (e for event in events for e in event if e.passes_filter):
                self._tally.doubt(entry.row, _APART)
        why = "several events have its ID, and it does not say which it is of"
        return events, dict.fromkeys(untold, f"{why}. Give its element and its times.")

    def _report(self, entry: Entry, order: str) -> Report:
        orders = self._date_orders(entry.source)
        try:
            start, end, _ = interval_of(
                entry, order if order in orders else min(orders), self._options, self._zone
            )
        except InputError:
            return Report(entry, self._element(entry), None)
        began, ended = (times.moment_at(at, self._zone) for at in (start, end or start))
        return Report(entry, self._element(entry), (began, ended))

    def _last(self, group: list[Entry]) -> list[Entry]:
        """The entries of an outage that no later one replaces."""
        if any(any(entry.cells("revision")) for entry in group):
            last = self._highest(group, "revision")
            elements = set(map(self._element, last))
            for entry in group:
                if self._element(entry) not in elements and None not in elements:
                    self._tally.doubt(entry.row, _MOVED)
            # The parts of one revision all stand, but each may have been published again.
            parts = [self._highest(part, "published") for part in _grouped(last, self._part)]
        else:
            last = self._highest(group, "published")
            self._require_same_elements(group, last)
            parts = _grouped(last, self._part)
        for part in parts:
            cancelled = [entry for entry in part if self._status(entry) == CANCELLED]
            if cancelled and (real := [entry for entry in part if not self._status(entry)]):
                raise cancelled[0].row.error(
                    f"cancels an outage that {real[0].row.place} has as real, and nothing says "
                    "which is the later. Delete one, or pass --column revision=HEADER."
                )
            if len(part) > 1 and outage_id_of(part[0]):
                self._check_types(part)
        return [entry for part in parts for entry in part]

    def _check_types(self, part: list[Entry]) -> None:
        """A trip may have been revised to maintenance, in a column that is not recognised."""
        by_fate = {
            is_wanted(kind, self._options): entry
            for entry in part
            if entry.passes_filter
            and not self._status(entry)
            and (kind := kind_of(entry, self._options)) != "momentary"
        }
        if len(by_fate) > 1:
            require_no_ranking_column(by_fate[True], by_fate[False], "another type")
            self._tally.doubt(by_fate[True].row, _RETYPED)

    def _require_same_elements(self, group: list[Entry], last: list[Entry]) -> None:
        """A later report of another element may correct the earlier one, or add to it."""
        elements = set(map(self._element, last))
        for entry in group:
            if self._element(entry) not in elements:
                heading = last[0].row.table.heading("published")
                raise last[0].row.error(
                    f"has the ID of {entry.row.place} and a later {heading!r}, but another "
                    f'element. If it replaces that row, pass --column "revision={heading}". '
                    "If both stand, pass --column published=."
                )

    def _highest(self, group: list[Entry], role: str) -> list[Entry]:
        """They must be the same by each column in the role, and each order of day and month."""
        cells = [entry.cells(role) for entry in group]
        if len({tuple(each) for each in cells}) == 1 or not any(map(any, cells)):
            return group
        orders = set.intersection(*(self._date_orders(entry.source) for entry in group))
        winners: dict[tuple[Entry, ...], int] = {}
        failure = None
        for place, order in product(range(max(map(len, cells))), sorted(orders) or ["ymd"]):
            try:
                ranks = [self._rank(entry, role, place, order) for entry in group]
                _require_comparable(group, ranks, role)
            except InputError as error:
                failure = failure or error
                continue
            top = max(ranks)
            winners.setdefault(
                tuple(e for e, r in zip(group, ranks, strict=True) if r == top), place
            )
        if not winners:
            assert failure
            raise failure
        if len(deciding := [w for w in winners if len(w) < len(group)] or list(winners)) == 1:
            return list(deciding[0])
        columns = max((entry.source.roles.get(role, []) for entry in group), key=len)
        one, other = (columns[winners[each]].heading for each in deciding[:2])
        raise group[0].row.error(
            f"which report of this outage is the last depends on how {one!r} is read. "
            "Pass --date-order."
            if one == other
            else f"{one!r} and {other!r} disagree on which report of this outage is the last. "
            f'Name the right one, as in --column "{role}={other}".'
        )

    def _rank(self, entry: Entry, role: str, place: int, order: str) -> tuple[Any, ...]:
        """A form, such as ``v#``, and what puts the cells of that form in order."""
        cells = entry.cells(role) or [""]
        text = cells[min(place, len(cells) - 1)]
        if role == "revision" and (number := whole_number(text)) is not None:
            return "#", number
        try:
            stamp = times.parse_stamp(text, order)
            return "time", times.instants(stamp, self._zone or UTC)[0]
        except times.BadTime as reason:
            problem = f"{text[:80]!r} {reason}" if text else "is empty. Fill it in"
        if role == "revision":
            plain = re.sub(
                r"^(revision|version|rev|ver|v|r)\W*(?=\d)|^rev\w*\W+", "", name_key(text)
            )
            if re.fullmatch(r"\d{1,9}(\.\d{1,9})*", plain):
                return "#", *map(int, plain.split("."))
            if re.fullmatch(r"[a-z]{1,2}", plain):
                return "letters", len(plain), plain
            problem = f"{text[:80]!r} is not a number. Correct it" if text else problem
        heading = entry.row.table.heading(role) or role
        raise entry.row.error(f"shares its ID with another row, but {heading!r} {problem}.")

    def _orders_of(self, events: EventList) -> set[str]:
        if self._options.date_order:
            return {self._options.date_order}
        published = [cell for entry in events.entries for cell in entry.cells("published")]
        others = (text for entry in events.entries for text in (entry.start, entry.end))
        for texts in (published, others):
            if len(shown := set(map(times.order_shown, texts)) - {""}) == 1:
                return shown
        dotted = any(re.match(r"\d\d?\.", text) for text in published)
        return {"dmy"} if dotted else set(times.DATE_ORDERS)

    def _status(self, entry: Entry) -> str:
        """Why the entry's own cells leave it out, or ""."""
        said = {
            meanings.status_of(cell, self._options.cancelled_statuses)
            for cell in entry.cells("status")
        }
        for cell in entry.cells("cancelled"):
            if (yes := meanings.answer(cell)) is None and not times.any_stamp(cell):
                heading = entry.row.table.heading("cancelled")
                raise entry.row.error(f"{heading!r} is {cell[:80]!r}. Write yes or no.")
            said.add("real" if yes is False else "cancelled")
        if any(meanings.status_of(cell) == "cancelled" for cell in entry.cells("outage_type")):
            said.add("cancelled")
        return CANCELLED if "cancelled" in said else REPLACED if "replaced" in said else ""

    def _not_understood(self, entry: Entry) -> Iterator[str]:
        for cell in entry.cells("status"):
            is_type = cell in entry.cells("outage_type") and meanings.type_tags(cell)
            if meanings.status_of(cell) == "unknown" and not is_type:
                yield cell


def _is_contested(group: list[Entry]) -> bool:
    return len(group) > 1 and any(entry.passes_filter for entry in group)


def _ranks(entry: Entry) -> tuple[str, ...]:
    return tuple(filter(None, (*entry.cells("revision"), *entry.cells("published"))))


def _require_ids(events: EventList, named: Collection[str]) -> None:
    """Revisions that cannot be tied to their outages would all count."""
    if "outage_id" in events.roles or "outage_id" in named:
        return
    entries = [entry for entry in events.entries if entry.passes_filter]
    if len({tuple(entry.cells("revision")) for entry in entries}) > 1:
        raise InputError(
            f"{events.table.name}: has revisions in {events.table.heading('revision')!r}, but no "
            "column that says which outage each is of. Name it with --column outage_id=HEADER or, "
            "if every row stands, pass --column revision=."
        )
    for column in events.unused if "published" in events.roles else ():
        if _could_be_ids(column.index, entries):
            raise InputError(
                f"{events.table.name}: rows that share their {column.heading!r} were published at "
                f"different times. If it is the outage's ID, pass --column \"outage_id="
                f'{column.heading}". If it is not, pass --column outage_id=.'
            )


def _could_be_ids(column: int, entries: Sequence[Entry]) -> bool:
    """Whether a column holds codes that each keep to one element, and some on several reports."""
    reports = defaultdict(set)
    for entry in entries:
        for code in filter(None, entry.row.cells[column : column + 1]):
            if not re.fullmatch(r"(?=.*\d)[\w#/-]+", code):
                return False
            reports[code].add((Cells.of(entry.row), *entry.cells("published")))
    one_element = all(len({report[0] for report in each}) == 1 for each in reports.values())
    return one_element and any(len(each) > 1 for each in reports.values())


def _require_comparable(group: list[Entry], ranks: list[tuple[Any, ...]], role: str) -> None:
    for entry, rank in zip(group, ranks, strict=True):
        if rank[0] != ranks[0][0]:
            raise entry.row.error(
                f"its {role} cannot be ranked against that of {group[0].row.place}. Number both."
            )


def _shared(error: InputError, entry: Entry) -> InputError:
    """If it cannot be told which report of an outage stands, none does."""
    if str(error).startswith(f"{entry.row.place}:"):
        return error
    return entry.row.error(f"is a report of the same outage as {str(error).split(': ')[0]}.")


def _grouped(entries: Iterable[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return list(groups.values())
