"""The cells of an XLSX workbook, as text. No formula is ever evaluated."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import repeat
from typing import Any

from gridrisk.errors import InputError

MAX_UNPACKED_BYTES = 256 * 2**20

Lines = list[tuple[int, list[str]]]
"""The rows that are not empty, each with its 1-based number."""

_LONGEST_DURATION = timedelta(days=10_000)
"""Counted from the epoch, that is before 1932, which is no date of any record."""


class Uncalculated(str):
    """The text of a formula whose result is not in the file. It must not pass for a value."""


def read_workbook(
    data: bytes, name: str, max_rows: int, max_columns: int
) -> tuple[dict[str, Lines | None], bool]:
    """Each sheet's rows by its title (None if hidden), and whether days count from 1904."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles that it cannot keep.
            has_formulas, stale = _inspect(data, name)
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = has_formulas and openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            sheets: dict[str, Lines | None] = {sheet.title: None for sheet in values.worksheets}
            for sheet in values.worksheets:
                if sheet.sheet_state == "visible":
                    written = formulas and formulas[sheet.title]
                    sheets[sheet.title] = _lines(sheet, written, stale, name, max_rows, max_columns)
            return sheets, values.epoch.year == 1904
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise almost anything.
        raise InputError(
            f"{name}: is damaged or is not an XLSX workbook ({error}). "
            "Save it again as XLSX or CSV."
        ) from error


def _inspect(data: bytes, name: str) -> tuple[bool, bool]:
    """Refuse a workbook that would swell without bound.

    Say whether it has formulas, and whether it asks for them to be calculated when it is opened.
    Programs that cannot calculate ask for that, and store 0 or nothing as each result.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name}: unpacks to over the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. "
                "Save it as CSV, or split it."
            )
        has_formulas = stale = False
        for part in archive.namelist():
            if part.endswith((".xml", ".rels")):
                xml = archive.read(part)
                if b"<!DOCTYPE" in xml:
                    raise InputError(f"{name}: {part} declares XML entities. Save it as CSV.")
                has_formulas |= re.search(rb"</(?:\w+:)?f>", xml) is not None
                stale |= re.search(rb"\sfullCalcOnLoad=[\"'](1|true)", xml) is not None
        return has_formulas, stale


def _lines(
    sheet: Any, formula_sheet: Any, stale: bool, name: str, max_rows: int, max_columns: int
) -> Lines:
    formula_rows = _rows(formula_sheet) if formula_sheet else repeat(())
    lines: Lines = []
    for number, (row, formulas) in enumerate(zip(_rows(sheet), formula_rows, strict=False), 1):
        cells = [_text(cell, sheet.parent.epoch) for cell in row[:max_columns]]
        for index, (cell, formula) in enumerate(zip(row[:max_columns], formulas, strict=False)):
            if formula.data_type == "f" and not _has_result(cell, stale):
                cells[index] = Uncalculated(formula.value)
        too_wide = any(cell.value is not None for cell in row[max_columns:])
        if too_wide or number > 2**20 or len(lines) > max_rows:
            raise InputError(
                f"{name}, sheet {sheet.title!r}: is over the limit of {max_rows:,} rows or "
                f"{max_columns} columns. Split it, or delete the columns that are not needed."
            )
        if any(cells):
            lines.append((number, cells))
    return lines


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs record a size that leaves rows out.
    return sheet.iter_rows()


def _has_result(cell: Any, stale: bool) -> bool:
    if stale:
        return cell.value not in (None, 0, "", "0", time(), timedelta())
    return cell.value is not None or cell.data_type == "str"


def _text(cell: Any, epoch: datetime) -> str:
    match cell.value:
        case None:
            return ""
        case datetime() as moment if length := _duration(moment, cell.number_format, epoch):
            return _clock(length)
        case datetime() as moment:
            if moment.time() == time() and "h" not in cell.number_format.lower():
                return moment.date().isoformat()
            return moment.isoformat(sep=" ")
        case date() | time() as moment:
            return moment.isoformat()
        case timedelta() as length:
            return _clock(length)
        case float() as number if number.is_integer():
            return str(int(number))
        case other:
            return str(other).strip()


def _duration(moment: datetime, number_format: str, epoch: datetime) -> timedelta | None:
    """The length of time behind a cell such as 30 hours in ``h:mm``, which loads as a date."""
    if "y" in number_format.lower() or not epoch < moment < epoch + _LONGEST_DURATION:
        return None
    if moment.date() == date(1900, 2, 28):
        return None  # Spreadsheets count a 29 February 1900, so days 59 and 60 both load as this.
    return moment - epoch - timedelta(days=moment < datetime(1900, 3, 1))


def _clock(length: timedelta) -> str:
    minutes, seconds = divmod(round(length.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
