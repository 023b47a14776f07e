"""CSV that a spreadsheet can open without running anything in it."""

import csv
import io
from collections.abc import Iterable, Sequence

from gridrisk.io.tables.branch_names import as_text


def csv_text(
    header: Sequence[str], rows: Iterable[Iterable[object]], last: Sequence[str] = ()
) -> str:
    """Numbers are written in full and ``None`` as an empty cell.

    Text that looks like a formula or a date gets a leading apostrophe, so give numbers as numbers.
    Columns named in ``last`` move to the end in that order, so released ones keep their places.
    """
    place = {name: k for k, name in enumerate(last)}
    text, order = io.StringIO(), sorted(range(len(header)), key=lambda k: place.get(header[k], -1))
    cells = ([row[k] for k in order] for row in map(list, (header, *rows)))
    csv.writer(text).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in cells
    )
    return text.getvalue()
