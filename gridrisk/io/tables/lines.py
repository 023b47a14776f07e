"""The rows of a file: split from its text, and told apart from comments, titles and totals."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

from gridrisk.errors import InputError
from gridrisk.io.tables.headers import HeaderFinder
from gridrisk.io.tables.workbook import Lines

MAX_ROWS = 500_000
MAX_COLUMNS = 256
MAX_TITLE_ROWS = 50

_SEPARATORS = ",;\t|"
_HEADER_TAGS = ("I", "H", "HDR", "HEADER")
_DATA_TAGS = ("D", "DTL", "DATA")
_NOTE_TAGS = ("C", "F", "T", "FTR", "TRL", "COMMENT", "FOOTER", "TRAILER")


def split_text(text: str, name: str, finder: HeaderFinder, max_columns: int) -> tuple[str, Lines]:
    """Split at the separator under which the most columns of a header are recognised."""
    if text.count("\n") > 2 * MAX_ROWS:
        raise _too_large(name, max_columns)
    filled = (line[:20_000] for line in io.StringIO(text) if re.search(r"\w", line))
    top = list(islice(filled, MAX_TITLE_ROWS + 1))

    def recognised(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator))[:max_columns] for line in top]
        return max(((len(finder.match(row)), len(row)) for row in rows), default=(0, 0))

    separator = max(_SEPARATORS, key=recognised)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines: Lines = []
    number, width = 1, 0
    try:
        for cells in reader:
            if len(lines) > MAX_ROWS or any(cells[max_columns:]):
                raise _too_large(name, max_columns)
            if reader.line_num > number and any(_swallows_rows(c, separator, width) for c in cells):
                raise csv.Error("a quotation mark is not closed")
            if any(cells := [cell.strip() for cell in cells[:max_columns]]):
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
    if last[0] in _NOTE_TAGS and _is_record_file(lines):
        return
    widths = {len(cells) for _, cells in others if _may_be_data(cells)}
    if len(widths) == 1 and len(last) < min(widths) and _may_be_data(last):
        raise InputError(
            f"{name}, row {number}: stops after {len(last)} of {min(widths)} cells, so the file "
            "seems cut short. Copy it again, or complete the row."
        )


def _too_large(name: str, max_columns: int) -> InputError:
    return InputError(
        f"{name}: is over the limit of {MAX_ROWS:,} rows or {max_columns:,} columns. "
        "Split it, or delete the columns that are not needed."
    )


def data_rows(lines: Lines, header: Sequence[str], name: str) -> tuple[Lines, list[str]]:
    """The data among the rows below a header, and a note that names the others.

    Files joined end to end repeat their titles and header.
    """
    tagged = header[0] in _HEADER_TAGS and _is_record_file(lines)
    in_this_table = True
    body: Lines = []
    skipped = []

    def drop_remarks() -> None:
        while body and _is_remark(body[-1][1]):
            skipped.append(body.pop()[0])

    for number, cells in lines:
        if tagged and cells[0] in _HEADER_TAGS:
            in_this_table = cells == header
        if cells == header:
            drop_remarks()
            skipped.append(number)
        elif _is_comment(cells) or (tagged and cells[0] in _NOTE_TAGS) or not in_this_table:
            skipped.append(number)
        else:
            body.append((number, cells))
    drop_remarks()
    if not skipped:
        return body, []
    numbers = ", ".join(map(str, sorted(skipped)[:10])) + (", ..." if len(skipped) > 10 else "")
    return body, [f"{name}: skipped {len(skipped)} title, total or remark row(s): {numbers}."]


def _is_record_file(lines: Lines) -> bool:
    """Whether each row begins with a tag that says if it is a header, data or a comment."""
    tags = (*_HEADER_TAGS, *_DATA_TAGS, *_NOTE_TAGS)
    return all(cells[0] in tags or not _may_be_data(cells) for _, cells in lines)


def _may_be_data(cells: Sequence[str]) -> bool:
    return not (_is_remark(cells) or _is_comment(cells))


def _is_remark(cells: Sequence[str]) -> bool:
    """Whether a row reads as a title, a footnote or a total rather than as data."""
    filled = [cell for cell in cells if cell]
    if re.fullmatch(r"(grand )?totals?:?|sum:?", filled[0], re.IGNORECASE):
        return True
    return len(filled) == 1 and re.search(r"[^\W\d_]{3}", filled[0]) is not None


def _is_comment(cells: Sequence[str]) -> bool:
    """A row that begins with #501, # 501 or #N/A, and has figures after that, is data."""
    if not cells[0].startswith(("#", "//", "```")):
        return False
    return bool(re.match(r"//|##|#$|# \D", cells[0])) or not re.search(r"\d", "".join(cells[1:]))
