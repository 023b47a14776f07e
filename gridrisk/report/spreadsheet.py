"""CSV that a spreadsheet can open without running anything in it."""

import csv
import io
from collections.abc import Iterable, Sequence

from gridrisk.io.tables.branch_names import as_text


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Numbers are written in full and ``None`` as an empty cell.

    Text that looks like a formula or a date gets a leading apostrophe, so give numbers as numbers.
    """
    text = io.StringIO()
    csv.writer(text).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (header, *rows)
    )
    return text.getvalue()
