"""A table with a row for each period, and a column for each bus, area or unit."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from pathlib import Path
from typing import TypeVar

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.io.span.axis import HOUR, Axis, read_axis
from gridrisk.io.tables import times
from gridrisk.io.tables.conditions import OTHER_UNITS, filled_rows
from gridrisk.io.tables.headers import AliasFinder
from gridrisk.io.tables.table import Row, Table, find_tables, only, switch

MAX_COLUMNS = 50_000
TIME_COLUMNS = {
    "time": ("datetime", "timestamp", "start", "start time", "period start", "snapshot"),
    "date": (),
    "year": (),
    "month": (),
    "day": (),
    "period": ("hour ending", "he"),
}
_HINT = "It needs a column time, or Year, Month, Day and Period, and one for each element."
_UNUSED = re.compile(r"total|sum|(remark|note|comment)s?", re.IGNORECASE)
_IN_MW = re.compile(r"[ _]*[(\[]? ?(?<![a-z])mw ?[)\]]?$", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[].*[)\]]$|[ _][a-z%]+$", re.IGNORECASE)

Key = TypeVar("Key")


@dataclass(frozen=True, eq=False)
class Series:
    table: Table
    axis: Axis
    rows: Sequence[Row]
    """One for each period of ``axis``."""
    elements: dict[int, str]
    """The heading of each column that is not about time, by its place."""

    def columns(self, find: Callable[[str, str], Key]) -> Iterator[tuple[Key, int]]:
        """What ``find`` makes of each heading and the words that place it, with its column."""
        seen: dict[Key, str] = {}
        for column, heading in self.elements.items():
            place = f"{self.table.name}, column {heading!r}"
            if (unit := _BRACKETED.search(heading)) and OTHER_UNITS.search(unit[0]):
                raise InputError(f"{place}: is not in MW. Give MW, or delete the column.")
            try:
                key = find(heading, place)
            except InputError:
                if not _IN_MW.search(heading):
                    raise
                key = find(_IN_MW.sub("", heading), place)
            if key in seen:
                raise InputError(f"{place}: means the same as column {seen[key]!r}. Keep one.")
            seen[key] = heading
            yield key, column

    def mw(self, column: int, span: Axis, negative: str = "") -> Floats:
        """The mean over each period of the span. ``negative`` names what cannot be below 0."""
        heading = self.elements[column]

        def read(row: Row) -> float:
            value = row.number_in(row.at(column), heading, "mw")
            if negative and value < 0:
                raise row.error(f"the {negative} of {heading!r} is {value:g}. Give 0 or more.")
            return value

        return self._means(read, span)

    def switches(self, column: int, span: Axis) -> Floats:
        """1 or 0 for each period of the span."""
        heading = self.elements[column]

        def read(row: Row) -> float:
            if (is_on := switch(row.at(column))) is None:
                raise row.error(f"{heading!r} is {row.at(column)[:80]!r}. Write 1 or 0.")
            return float(is_on)

        shares = self._means(read, span)
        if (partial := np.flatnonzero(shares % 1)).size:
            raise InputError(
                f"{self.table.name}: {heading!r} changes within the period that begins at "
                f"{times.show_moment(span.begins[partial[0]])}. The periods are those of "
                f"{span.name}: give the loads in steps as short as these."
            )
        return shares

    def _means(self, read: Callable[[Row], float], span: Axis) -> Floats:
        lead, step = round((span.start - self.axis.start).total_seconds()), self.axis.step
        means = []
        for start in range(lead, lead + len(span.begins) * span.step, span.step):
            end = start + span.step
            rows = range(start // step, (end - 1) // step + 1)
            seconds = [min(end, (n + 1) * step) - max(start, n * step) for n in rows]
            values = [read(self.rows[n]) for n in rows]
            means.append(
                values[0] if len(set(values)) == 1 else np.average(values, weights=seconds)
            )
        return np.array(means)

    def require_cover(self, span: Axis, exact_start: bool, exact_end: bool) -> None:
        """An end that the user did not choose must be the same in every series."""
        own = self.axis
        if bool(own.start.tzinfo) != bool(span.start.tzinfo):
            raise InputError(
                f"Only one of {own.name} and {span.name} says which zone its times are in. "
                "Pass --timezone for the other."
            )
        short = own.start > span.start or own.end < span.end
        if (
            short
            or (exact_start and own.start != span.start)
            or (exact_end and own.end != span.end)
        ):
            raise InputError(
                f"{own.name}: covers {own.extent}, but the span from {span.name} is {span.extent}. "
                "Make the series cover the same span, or choose one that all cover with --from "
                "and --to."
            )

    def warnings(self, span: Axis) -> Iterator[str]:
        yield from self.table.warnings
        if self.axis.step < span.step:
            step = times.show_period(timedelta(seconds=span.step))
            yield f"{self.table.name}: is averaged over the {step} periods of {span.name}."


def read_series(
    path: Path, zone: tzinfo | None, date_order: str | None, lone_step: int = HOUR
) -> Series:
    """A series of one row shows no step, and takes ``lone_step``."""
    finder = AliasFinder(TIME_COLUMNS, lambda found: bool(_time_keys(found)), _HINT)
    table = only(find_tables(path, finder, None, None, MAX_COLUMNS))
    for row in filled_rows(table):
        row.require_fit()
    elements, notes = {}, []
    for column in range(max(len(table.header), *(len(cells) for _, cells in table.lines))):
        heading = table.header[column] if column < len(table.header) else ""
        cells = [cell for _, cells in table.lines for cell in cells[column : column + 1]]
        if column in table.columns.values() or not (heading or any(cells)):
            continue
        if column == 0 and re.fullmatch(r"|unnamed: 0|index|#", heading, re.IGNORECASE):
            notes.append(f"{table.name}: its first column is taken to count the rows.")
        elif not heading:
            raise InputError(f"{table.name}: column {column + 1} has no heading. Add one.")
        else:
            elements[column] = heading
    if len(elements) > 1:
        for column in [n for n, text in elements.items() if _UNUSED.fullmatch(text)]:
            notes.append(f"{table.name}: the column {elements.pop(column)!r} is not used.")
    if not elements:
        raise InputError(f"{table.name}: has only times. Add a column for each element.")
    keys = {key: table.columns[key] for key in _time_keys(table.columns)}
    table = replace(table, columns=keys, warnings=(*table.warnings, *notes))
    begins, step, rows = read_axis(table, zone, date_order)
    return Series(table, Axis(table.name, begins, step or lone_step), rows, elements)


def _time_keys(found: Collection[str]) -> tuple[str, ...]:
    """The columns that give the time, or none if these cannot."""
    ways = ("date", "time"), ("time",), ("year", "month", "day", "period"), ("date", "period")
    return next((way for way in (*ways, ("date",)) if set(way) <= set(found)), ())
