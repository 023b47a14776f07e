"""One table of events, with each of its columns given a role or left unused."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

from gridrisk.io.logs.events import meanings
from gridrisk.io.logs.events.columns import Choice, Column, EventHeader, strongest
from gridrisk.io.logs.events.elements import ElementFinder, choose_elements
from gridrisk.io.logs.events.filters import RowFilter
from gridrisk.io.logs.events.roles import ROLES, Standing
from gridrisk.io.logs.events.timing import choose_times
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables import numerals
from gridrisk.io.tables.table import Row, Table, find_tables
from gridrisk.io.tables.workbook import Uncalculated

CAPACITY_UNITS = "mw|mva|%"
TYPE_ROLES = ("outage_type", "planned", "forced")


@dataclass(frozen=True, eq=False)
class EventList:
    table: Table
    """Its ``columns`` are the first of each role."""
    roles: dict[str, list[Column]]
    unused: list[Column]
    """Leaving aside those that the filter reads."""
    warnings: list[str]
    entries: list["Entry"] = field(default_factory=list, repr=False)

    def reading(self) -> str:
        """Each role with its column, and the columns left unused."""
        roles = [
            f"{role} = {' and '.join(repr(column.heading) for column in self.roles[role])}"
            for role in ROLES
            if role in self.roles
        ]
        unused = ", ".join(repr(column.heading) for column in self.unused) or "none"
        return f"{self.table.name}: read with {', '.join(roles)}. Columns not used: {unused}."


@dataclass(frozen=True, eq=False, slots=True)
class Entry:
    """A row of an event list, with the whole text of its start and its end."""

    source: EventList = field(repr=False)
    row: Row
    start: str
    end: str
    passes_filter: bool

    def cells(self, role: str) -> list[str]:
        return [column.read(self.row) for column in self.source.roles.get(role, ())]


def read_event_tables(path: Path, options: ImportOptions, finder: ElementFinder) -> list[EventList]:
    header = EventHeader(options.columns, options.time_step is not None)
    tables = find_tables(path, header, options.sheet, options.encoding)
    return [_event_list(table, header, options, finder) for table in tables]


def _event_list(
    table: Table, header: EventHeader, options: ImportOptions, finder: ElementFinder
) -> EventList:
    row_filter = RowFilter(options.where, table)
    passing = [row for row in table.rows if row_filter.passes(row)]
    fitting = [row for row in passing or table.rows if row.fits]
    choice = Choice(table, fitting, header)
    start, end = choose_times(choice, options)
    choose_elements(choice, finder)
    _choose_statuses(choice, options)
    _choose_types(choice, options)
    _choose_life(choice)
    _choose_capacities(choice)
    _require_no_unread_words(choice)
    causes = choice.candidates("cause") if choice.roles.keys() & set(TYPE_ROLES) else []
    choice.take("cause", *(c for c in causes if any(map(meanings.is_emergency, c.filled))))

    if not table.lines:
        choice.notes.append(
            "has a header and no rows. Unless another file has records, the whole window counts "
            "as free of outages."
        )
    elif not passing:
        choice.notes.append(f"no row passes --where. {row_filter.values_seen()}")
    table = replace(table, columns={role: each[0].index for role, each in choice.roles.items()})
    unused = [choice.column(n) for n in choice.unused() if n not in row_filter.columns]
    warnings = [*table.warnings, *(f"{table.name}: {note}" for note in choice.notes)]
    events = EventList(table, choice.roles, unused, warnings)
    kept = {row.line for row in passing}
    for row in table.rows:
        began = start.text(row)
        events.entries.append(Entry(events, row, began, end.text(row, began), row.line in kept))
    return events


def _choose_statuses(choice: Choice, options: ImportOptions) -> None:
    def says(column: Column, row: Row) -> str:
        cell = column.read(row)
        return meanings.status_of(cell, options.cancelled_statuses) if cell else "unknown"

    columns = strongest(
        [
            column
            for column in choice.candidates("status")
            if column.standing > Standing.VAGUE
            or any(says(column, row) != "unknown" for row in choice.rows)
        ]
    )
    for one, other in combinations(columns, 2):
        for row in choice.rows:
            if {says(one, row), says(other, row)} == {"real", "cancelled"}:
                raise choice.disagreement("status", one, other, row)
    choice.take("status", *columns)
    choice.take("cancelled", *strongest(choice.candidates("cancelled")))


def _choose_types(choice: Choice, options: ImportOptions) -> None:
    """Type may be that of the equipment. The columns that say planned or forced are the ones."""

    def tags(role: str, column: Column, row: Row) -> frozenset[str]:
        cell = column.read(row)
        if role == "outage_type":
            return meanings.type_tags(cell, options.planned_types)
        if not cell or (yes := meanings.answer(cell)) is None:
            return frozenset()
        return frozenset({"planned" if yes == (role == "planned") else "forced"})

    offered = choice.candidates("outage_type", shared=True)
    telling = [
        column
        for column in offered
        if column.standing == Standing.NAMED
        or any(tags("outage_type", column, row) for row in choice.rows)
    ]
    plain = [column for column in offered if column.standing == Standing.PLAIN]
    witnesses = [("outage_type", column) for column in strongest(telling) or strongest(plain)]
    witnesses += [(role, c) for role in TYPE_ROLES[1:] for c in strongest(choice.candidates(role))]
    top = strongest([column for _, column in witnesses])
    if top and top[0].standing == Standing.NAMED:
        witnesses = [(role, c) for role, c in witnesses if c.standing == Standing.NAMED]
    for (role, one), (other_role, other) in combinations(witnesses, 2):
        for row in choice.rows:
            if {"planned", "forced"} <= tags(role, one, row) | tags(other_role, other, row):
                raise choice.disagreement(other_role, one, other, row)
    for role in TYPE_ROLES:
        choice.take(role, *(column for key, column in witnesses if key == role))


def _choose_life(choice: Choice) -> None:
    """Of several revisions or times of publication, all are kept: they need only rank alike."""
    choice.take("revision", *strongest(choice.candidates("revision")))
    published = [c for c in choice.candidates("published") if _worth_reading(c, c.dated)]
    choice.take("published", *strongest(published))
    if not (ids := choice.candidates("outage_id")):
        return
    first, *others = strongest(ids)
    for other in others if choice.roles.keys() & {"revision", "published"} else ():
        partners: dict[tuple[bool, str], str] = {}
        for row in choice.rows:
            one, two = first.read(row), other.read(row)
            pairs = ((True, one), two), ((False, two), one)
            if any(partners.setdefault(key, partner) != partner for key, partner in pairs):
                raise choice.disagreement("outage_id", first, other, row)
    choice.take("outage_id", first)


def _choose_capacities(choice: Choice) -> None:
    def has_amounts(column: Column) -> bool:
        cells = (re.sub(rf"(?i)\s*({CAPACITY_UNITS})$", "", cell) for cell in column.sample)
        return _worth_reading(column, any(map(numerals.readings, cells)))

    for role in ("available", "unavailable", "installed"):
        if role != "installed" or choice.roles.keys() & {"available", "unavailable"}:
            columns = list(filter(has_amounts, choice.candidates(role)))
            choice.take(role, choice.best(role, columns))


def _worth_reading(column: Column, looks_right: bool) -> bool:
    return looks_right or column.standing == Standing.NAMED


def _require_no_unread_words(choice: Choice) -> None:
    """A column with a heading that is not known may still say Cancelled or Planned."""

    def is_cancelled(cell: str) -> bool:
        is_one_word = " " not in cell.lower().removeprefix("not ")
        return is_one_word and meanings.status_of(cell) == "cancelled" and not cell[-1].isdigit()

    typed = any(
        role != "outage_type" or any(map(meanings.type_tags, column.sample))
        for role in TYPE_ROLES
        for column in choice.roles.get(role, ())
    )
    has_status = bool(choice.roles.keys() & {"status", "cancelled"})
    for role, read, says in (
        ("status", has_status, is_cancelled),
        ("outage_type", typed, meanings.is_plainly_planned),
    ):
        for index in () if read or role in choice.named else choice.unused():
            if found := next((c for c in _values(choice.rows, index) if says(c)), None):
                heading = choice.table.header[index]
                raise next(row for row in choice.rows if found in row.cells).error(
                    f"{heading!r} says {found!r}, but that heading is not known. Pass "
                    f'--column "{role}={heading}" to heed it, or --column {role}= to ignore it.'
                )


def _values(rows: Sequence[Row], index: int) -> Counter[str]:
    cells = (cell for row in rows for cell in row.cells[index : index + 1])
    return Counter(cell for cell in cells if 0 < len(cell) < 50 and type(cell) is not Uncalculated)
