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


def read_sheets(data: bytes, name: str, max_rows: int, max_columns: int) -> dict[str, Lines | None]:
    """Each sheet's rows by its title, or None for a hidden sheet."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles that it cannot keep.
            has_formulas = _inspect(data, name)
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = has_formulas and openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            return {
                sheet.title: (
                    _lines(sheet, formulas and formulas[sheet.title], name, max_rows, max_columns)
                    if sheet.sheet_state == "visible"
                    else None
                )
                for sheet in values.worksheets
            }
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise almost anything.
        raise InputError(
            f"{name}: is damaged or is not an XLSX workbook ({error}). "
            "Save it again as XLSX or CSV."
        ) from error


def _inspect(data: bytes, name: str) -> bool:
    """Refuse a workbook that would swell without bound, and say whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name}: unpacks to over the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. "
                "Save it as CSV, or split it."
            )
        has_formulas = False
        for part in archive.namelist():
            if part.endswith((".xml", ".rels")):
                xml = archive.read(part)
                if b"<!DOCTYPE" in xml:
                    raise InputError(f"{name}: {part} declares XML entities. Save it as CSV.")
                has_formulas |= re.search(rb"</(?:\w+:)?f>", xml) is not None
        return has_formulas


def _lines(sheet: Any, formula_sheet: Any, name: str, max_rows: int, max_columns: int) -> Lines:
    formula_rows = _rows(formula_sheet) if formula_sheet else repeat(())
    lines: Lines = []
    for number, (row, formulas) in enumerate(zip(_rows(sheet), formula_rows, strict=False), 1):
        cells = [_text(cell) for cell in row[:max_columns]]
        for index, (cell, formula) in enumerate(zip(row[:max_columns], formulas, strict=False)):
            # A formula that was never calculated must not pass for an empty cell.
            if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                cells[index] = f"{formula.value} (a formula with no saved result)"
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


def _text(cell: Any) -> str:
    match cell.value:
        case None:
            return ""
        case datetime() as moment:
            if moment.time() == time() and "h" not in cell.number_format.lower():
                return moment.date().isoformat()
            return moment.isoformat(sep=" ")
        case date() | time() as moment:
            return moment.isoformat()
        case timedelta() as length:
            minutes, seconds = divmod(round(length.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case float() as number if number.is_integer():
            return str(int(number))
        case other:
            return str(other).strip()
