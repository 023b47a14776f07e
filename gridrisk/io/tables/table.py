"""Small tables from CSV or XLSX files, as people save them.

    table = read_table(path, {"bus": ["bus number"], "load_mw": ["pd", "p"]})
    loads = {row.integer("bus"): row.number("load_mw") for row in table.rows}

A column is found by its key or an alias, ignoring case, spacing and punctuation; failing that,
also ignoring what a header has in brackets. Title rows, empty rows, separators, encodings and
decimal commas are dealt with here. Pass ``table.warnings`` on to the user.
"""

import hashlib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.io.tables import numerals
from gridrisk.io.tables.headers import Aliases, AliasFinder, HeaderFinder, simplified
from gridrisk.io.tables.lines import MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS, data_rows, split_text
from gridrisk.io.tables.workbook import Lines, Uncalculated, read_workbook

MAX_BYTES = 64 * 2**20

_UNIT = re.compile(r"-*|[(\[]\D*[)\]]|%|kv|mw|mvar|mva|p\.?u\.?|min|h", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    """The file's name, and the sheet's if there are several."""
    columns: Mapping[str, int]
    """Where each column that was found is."""
    header: Sequence[str]
    lines: Lines = field(repr=False)
    separator: str | None
    """None for a workbook."""
    sha256: str
    warnings: tuple[str, ...]
    from_1904: bool = False
    """Whether a plain number counts days from 1904, as in some workbooks, and not from 1900."""

    @classmethod
    def of_text(cls, name: str, data: bytes, warnings: Sequence[str]) -> "Table":
        """The record of a file that was read in a table's place, and has no columns."""
        return cls(name, {}, (), [], None, hashlib.sha256(data).hexdigest(), tuple(warnings))

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    @property
    def rows(self) -> list["Row"]:
        return [Row(self, number, cells) for number, cells in self.lines]

    def heading(self, key: str) -> str:
        """A column's header as the file spells it, or "" if there is no such column."""
        return self.header[self.columns[key]] if key in self.columns else ""

    def decimal_mark(self, text: str) -> str | None:
        """The decimal mark to read a number such as 1,234 with, or None if nothing tells."""
        if self.separator is None and "." in text:
            return "."
        if self._decimal_marks:
            return next(iter(self._decimal_marks)) if len(self._decimal_marks) == 1 else None
        if self.separator == ";":
            return "," if "," in text else None
        return "." if self.separator == "," or "." in text else None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return numerals.decimal_marks(cell for _, cells in self.lines for cell in cells)


@dataclass(frozen=True, eq=False, slots=True)
class Row:
    table: Table = field(repr=False)
    line: int
    """The row's 1-based number, as an editor or a spreadsheet shows it."""
    cells: Sequence[str]

    @property
    def place(self) -> str:
        return f"{self.table.name}, row {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def text(self, key: str) -> str:
        """A cell without surrounding space; "" if it is empty or its column is absent."""
        return self.at(self.table.columns[key]) if key in self.table else ""

    def at(self, column: int) -> str:
        cell = self.cells[column] if column < len(self.cells) else ""
        if isinstance(cell, Uncalculated):
            raise self.error(
                f"{self.table.header[column]!r} is a formula with no saved result, because it was "
                "never calculated. Open the workbook in a spreadsheet program, recalculate it and "
                "save it."
            )
        return cell

    @property
    def fits(self) -> bool:
        """A line of text with more cells than the header has some in the wrong column."""
        return not (self.table.separator and any(self.cells[len(self.table.header) :]))

    def require_fit(self) -> None:
        if not self.fits:
            raise self.error(
                f"has {len(self.cells)} cells under a header of {len(self.table.header)}. "
                f"Put quotation marks around any cell that holds {self.table.separator!r}."
            )

    def number(self, key: str, unit: str = "") -> float:
        """``unit`` is a pattern for what may follow the figures, such as MW."""
        return self.number_in(self.text(key), self.table.heading(key) or key, unit)

    def number_in(self, text: str, heading: str, unit: str = "") -> float:
        """As `number`, for the cell of a column that has no key."""
        text = re.sub(rf"(?i)(?<=\d)\s*({unit})$", "", text) if unit else text
        values = numerals.readings(text)
        if not values:
            found = f"is {text[:80]!r}" if text else "is empty"
            raise self.error(f"{heading!r} {found}. Put a number there.")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if mark := self.table.decimal_mark(text):
            return values[mark]
        raise self.error(
            f"{heading!r} is {text!r}, which could be {min(values.values(), key=abs):g} or "
            f"{max(values.values(), key=abs):g}. Write it without a thousands mark, or with a "
            "fourth decimal."
        )

    def integer(self, key: str) -> int:
        if not (value := self.number(key)).is_integer():
            heading = self.table.heading(key)
            raise self.error(f"{heading!r} is {self.text(key)!r}. Put a whole number there.")
        return int(value)


def switch(text: str) -> bool | None:
    """From 1 or 0, true or false, on or off, yes or no."""
    values = set(numerals.readings(text).values())
    if values == {1} or text.lower() in ("true", "on", "yes"):
        return True
    return False if values == {0} or text.lower() in ("false", "off", "no") else None


def read_table(path: Path, columns: Aliases, optional: Collection[str] = ()) -> Table:
    """The one table in a file that has all of ``columns``, save perhaps the ``optional`` ones."""
    required = [key for key in columns if key not in optional]
    hint = f"It needs the columns {', '.join(required)}."
    return only(read_tables(path, columns, lambda found: set(required) <= set(found), hint))


def only(tables: Sequence[Table]) -> Table:
    """The table of a workbook that should hold just one."""
    if len(tables) > 1:
        raise InputError(
            f"{tables[0].name} and {tables[1].name} both have the columns needed. "
            "Keep one of the sheets, or save it as CSV."
        )
    return tables[0]


def read_tables(
    path: Path,
    columns: Aliases,
    suffices: Callable[[Collection[str]], bool],
    hint: str,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[Table]:
    """A table for each sheet with a header row whose set of keys ``suffices``.

    ``hint`` ends the message if none is found.
    """
    tables = find_tables(path, AliasFinder(columns, suffices, hint), sheet, encoding)
    for table in tables:
        for row in table.rows:
            row.require_fit()
    return tables


def find_tables(
    path: Path,
    finder: HeaderFinder,
    sheet: str | None,
    encoding: str | None,
    max_columns: int = MAX_COLUMNS,
) -> list[Table]:
    """A table for each sheet in which ``finder`` finds a header. Check each row's fit."""
    data = read_bytes(path, MAX_BYTES)
    separator, from_1904 = None, False
    notes: list[str] = []
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name}: is an old or password-protected Excel file. Save it as XLSX or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        titled, from_1904 = read_workbook(data, path.name, MAX_ROWS, max_columns)
        sheets, notes = _visible_sheets(titled, path.name, sheet)
    else:
        separator, lines = split_text(
            decode(data, path.name, encoding), path.name, finder, max_columns
        )
        sheets = {path.name: lines}

    starts = {name: _header_row(lines, finder) for name, lines in sheets.items()}
    if all(start is None for start in starts.values()):
        top = [cells for lines in sheets.values() for _, cells in lines[:MAX_TITLE_ROWS]]
        if not top:
            raise InputError(f"{path.name}: is empty. {finder.lack([])}")
        likeliest = max(top, key=lambda cells: (len(finder.match(cells)), sum(map(bool, cells))))
        found = ", ".join(filter(None, likeliest))[:600]
        raise InputError(
            f"{path.name}: no header row fits. The closest is {found!r}. {finder.lack(likeliest)}"
        )
    notes += [
        f"{name}: was not read, because no header row fits."
        for name, start in starts.items()
        if start is None and sheets[name]
    ]

    tables, digest = [], hashlib.sha256(data).hexdigest()
    for name, start in starts.items():
        if start is not None:
            (number, header), *below = sheets[name][start:]
            keys = finder.match(header)
            _require_distinct(header, keys, f"{name}, row {number}")
            body, skipped = data_rows(below, header, name)
            if body and all(map(_UNIT.fullmatch, body[0][1])):
                units = zip_longest(header, body.pop(0)[1], fillvalue="")
                header = [_with_unit(heading, unit) for heading, unit in units]
            warnings = (*notes, *skipped)
            tables.append(Table(name, keys, header, body, separator, digest, warnings, from_1904))
            notes = []
    return tables


def _header_row(lines: Lines, finder: HeaderFinder) -> int | None:
    top = enumerate(lines[: MAX_TITLE_ROWS + 1])
    return next((index for index, (_, cells) in top if not finder.lack(cells)), None)


def _with_unit(heading: str, unit: str) -> str:
    if unit[:1].isalpha():
        return f"{heading} ({unit})"
    return f"{heading} {unit.strip('-')}".strip()


def _visible_sheets(
    sheets: dict[str, Lines | None], name: str, wanted: str | None
) -> tuple[dict[str, Lines], list[str]]:
    names = {title: f"{name}, sheet {title!r}" if len(sheets) > 1 else name for title in sheets}
    visible = {title: lines for title, lines in sheets.items() if lines is not None}
    if wanted is None:
        notes = [
            f"{names[t]}: was not read, because it is hidden." for t in sheets if t not in visible
        ]
        return {names[title]: lines for title, lines in visible.items()}, notes
    for title, lines in visible.items():
        if title.casefold() == wanted.casefold():
            return {names[title]: lines}, []
    raise InputError(f"{name}: has no sheet {wanted!r}. Choose from {', '.join(visible)}.")


def _require_distinct(header: Sequence[str], keys: Mapping[str, int], place: str) -> None:
    headings = [simplified(cell) for cell in header]
    for index in keys.values():
        if headings.count(headings[index]) > 1:
            raise InputError(f"{place}: two columns are called {header[index]!r}. Rename one.")
