"""Numbers as people write them: decimal commas, and digits in groups of three."""

import math
import re
from collections.abc import Iterable

_SPACERS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """The finite value of ``text`` under each decimal mark with which it is a number."""
    if text.isdecimal() and len(text) < 16:
        return dict.fromkeys(".,", float(text))
    text = _SPACERS.sub("", text.replace("−", "-"))
    values = {
        mark: float(text.replace(group, "").replace(mark, "."))
        for mark, group in (".,", ",.")
        if _FORMS[mark].fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by the cells that can be read in one way only."""
    marks: set[str] = set()
    for cell in set(cells):
        if ("." in cell or "," in cell) and len(values := readings(cell)) == 1:
            marks.update(values)
    return marks
