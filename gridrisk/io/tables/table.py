"""Small tables from CSV or XLSX files, as people save them.

    table = read_table(path, {"bus": ["bus number"], "load_mw": ["pd", "p"]})
    loads = {row.integer("bus"): row.number("load_mw") for row in table.rows}

A column is found by its key or an alias, ignoring case, spacing and punctuation; failing that,
also ignoring what a header has in brackets. Title rows, empty rows, separators, encodings and
decimal commas are dealt with here. Pass ``table.warnings`` on to the user.
"""

import csv
import hashlib
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.io.tables import numerals
from gridrisk.io.tables.workbook import Lines, read_sheets

MAX_BYTES = 64 * 2**20
MAX_ROWS = 500_000
MAX_COLUMNS = 256
MAX_TITLE_ROWS = 50

Aliases = Mapping[str, Sequence[str]]
"""For each column's key, the other headers it may have. Earlier ones are preferred."""

_SEPARATORS = ",;\t|"
_UNIT = re.compile(r"-*|[(\[]\D*[)\]]|%|kv|mw|mvar|mva|p\.?u\.?|min|h", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[（][^()\[\]（）]*[)\]）]")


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
        index = self.table.columns.get(key, len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""

    def number(self, key: str) -> float:
        text, heading = self.text(key), self.table.heading(key) or key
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
    chosen: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[Table]:
    """A table for each sheet with a header row whose set of keys ``suffices``.

    ``chosen`` gives exact headers for some keys, and ``hint`` ends the message if none is found.
    """
    data = read_bytes(path, MAX_BYTES)
    finder = _HeaderFinder(columns, chosen or {}, suffices)
    separator = None
    notes: list[str] = []
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name}: is an old or password-protected Excel file. Save it as XLSX or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        sheets, notes = _visible_sheets(data, path.name, sheet)
    else:
        separator, lines = _split(decode(data, path.name, encoding), path.name, finder)
        sheets = {path.name: lines}

    starts = {name: finder.row_in(lines) for name, lines in sheets.items()}
    if all(start is None for start in starts.values()):
        top = [cells for lines in sheets.values() for _, cells in lines[:MAX_TITLE_ROWS]]
        if not top:
            raise InputError(f"{path.name}: is empty. {hint}")
        likeliest = max(top, key=lambda cells: (len(finder.match(cells)), sum(map(bool, cells))))
        found = ", ".join(filter(None, likeliest))[:300]
        raise InputError(f"{path.name}: no header row fits. The closest is {found!r}. {hint}")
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
            body, skipped = _body(below, header, name, separator)
            if body and all(map(_UNIT.fullmatch, body[0][1])):
                units = zip_longest(header, body.pop(0)[1], fillvalue="")
                header = [f"{heading} {unit}".strip() for heading, unit in units]
            tables.append(Table(name, keys, header, body, separator, digest, (*notes, *skipped)))
            notes = []
    return tables


def simplified(heading: str) -> str:
    """Letters and digits only, in lower case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


@dataclass(frozen=True)
class _HeaderFinder:
    columns: Aliases
    chosen: Mapping[str, str]
    suffices: Callable[[Collection[str]], bool]

    @cached_property
    def _wanted(self) -> dict[str, list[str]]:
        wanted = {key: [heading] for key, heading in self.chosen.items()}
        wanted |= {key: [key, *more] for key, more in self.columns.items() if key not in wanted}
        return {key: list(map(simplified, aliases)) for key, aliases in wanted.items()}

    def match(self, cells: Sequence[str]) -> dict[str, int]:
        """Where each key is, if these cells are the header. No cell serves two keys."""
        places = defaultdict(list)
        for headings in (cells, [_BRACKETS.sub("", cell) for cell in cells]):
            for index, heading in enumerate(headings):
                places[simplified(heading)].append(index)
        found: dict[str, int] = {}
        for key, aliases in self._wanted.items():
            matches = [index for alias in aliases if alias in places for index in places[alias]]
            if free := [index for index in matches if cells[index] and index not in found.values()]:
                found[key] = free[0]
        return found

    def row_in(self, lines: Lines) -> int | None:
        for index, (_, cells) in enumerate(lines[: MAX_TITLE_ROWS + 1]):
            found = self.match(cells)
            if self.chosen.keys() <= found.keys() and self.suffices(found):
                return index
        return None


def _visible_sheets(
    data: bytes, name: str, wanted: str | None
) -> tuple[dict[str, Lines], list[str]]:
    sheets = read_sheets(data, name, MAX_ROWS, MAX_COLUMNS)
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


def _split(text: str, name: str, finder: _HeaderFinder) -> tuple[str, Lines]:
    """Split at the separator under which the most columns of a header are recognised."""
    if text.count("\n") > 2 * MAX_ROWS:
        raise _too_large(name)
    filled = (line[:20_000] for line in io.StringIO(text) if re.search(r"\w", line))
    top = list(islice(filled, MAX_TITLE_ROWS + 1))

    def recognised(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator))[:MAX_COLUMNS] for line in top]
        return max(((len(finder.match(row)), len(row)) for row in rows), default=(0, 0))

    separator = max(_SEPARATORS, key=recognised)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines: Lines = []
    number, width = 1, 0
    try:
        for cells in reader:
            if len(lines) > MAX_ROWS or any(cells[MAX_COLUMNS:]):
                raise _too_large(name)
            if reader.line_num > number and any(_swallows_rows(c, separator, width) for c in cells):
                raise csv.Error("a quotation mark is not closed")
            if any(cells := [cell.strip() for cell in cells[:MAX_COLUMNS]]):
                lines.append((number, cells))
                width = max(width, len(cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {number}: {error}. Check its quotation marks.") from error
    if len(lines) > 2 and not text.endswith("\n"):
        _require_whole_last_row(lines, name)
    return separator, lines


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines holds what looks like a whole row of the table."""
    return width > 1 and any(line.count(separator) >= width - 1 for line in cell.split("\n")[1:])


def _require_whole_last_row(lines: Lines, name: str) -> None:
    *others, (number, last) = lines
    widths = {len(cells) for _, cells in others if not _is_remark(cells)}
    if len(widths) == 1 and len(last) < min(widths) and not _is_remark(last):
        raise InputError(
            f"{name}, row {number}: stops after {len(last)} of {min(widths)} cells, so the file "
            "seems cut short. Copy it again, or complete the row."
        )


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name}: is over the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS} columns. "
        "Split it, or delete the columns that are not needed."
    )


def _require_distinct(header: Sequence[str], keys: Mapping[str, int], place: str) -> None:
    headings = [simplified(cell) for cell in header]
    for index in keys.values():
        if headings.count(headings[index]) > 1:
            raise InputError(f"{place}: two columns are called {header[index]!r}. Rename one.")


def _is_remark(cells: Sequence[str]) -> bool:
    """Whether a row reads as a title, a footnote or a total rather than as data."""
    filled = [cell for cell in cells if cell]
    if re.fullmatch(r"(grand )?totals?:?|sum:?", filled[0], re.IGNORECASE):
        return True
    return len(filled) == 1 and re.search(r"[^\W\d_]{3}", filled[0]) is not None


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(("# ", "```")) and not any(cells[1:])


def _body(
    lines: Lines, header: Sequence[str], name: str, separator: str | None
) -> tuple[Lines, list[str]]:
    """The data rows. Files joined end to end repeat their titles and header."""
    body: Lines = []
    skipped = []

    def drop_remarks() -> None:
        while body and _is_remark(body[-1][1]):
            skipped.append(body.pop()[0])

    for number, cells in lines:
        if cells == header:
            drop_remarks()
            skipped.append(number)
        elif _is_comment(cells):
            skipped.append(number)
        elif separator and any(cells[len(header) :]):
            raise InputError(
                f"{name}, row {number}: has {len(cells)} cells under a header of {len(header)}. "
                f"Put quotation marks around any cell that holds {separator!r}."
            )
        else:
            body.append((number, cells))
    drop_remarks()
    if not skipped:
        return body, []
    numbers = ", ".join(map(str, sorted(skipped)[:10])) + (", ..." if len(skipped) > 10 else "")
    return body, [f"{name}: skipped {len(skipped)} title, total or remark row(s): {numbers}."]
