"""Lists that give a line's taps and sections rows of their own, which must not pass for it."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from gridrisk.io.logs.events.elements import Cells
from gridrisk.io.logs.events.event_list import Entry
from gridrisk.io.logs.events.records import MOMENTARY_SECONDS
from gridrisk.io.logs.events.repeats import Outage
from gridrisk.io.tables.branch_names import name_key
from gridrisk.io.tables.name_map import NameMap

_KIND_OF_EQUIPMENT = re.compile("type|class|kind|category|level|tap|section", re.IGNORECASE)
UNLIKE = (
    "overlap a record of another name and length, and a pattern in the name map joins the two, so "
    "the longer counts; if they are taps or sections, keep only whole lines with --where"
)


def joined_by_pattern(outages: Sequence[Outage], names: NameMap) -> Iterator[Outage]:
    """The longer of each two overlapping outages that only a pattern gives to one element."""
    if not any("*" in key for key in names.elements):
        return
    by_element = defaultdict(list)
    for outage in sorted(outages, key=lambda outage: (outage.start, _length(outage))):
        by_element[outage.elements].append(outage)
    for one, other in (pair for each in by_element.values() for pair in pairwise(each)):
        labels = {_label(one.record.entry), _label(other.record.entry)}
        if (
            other.start <= one.start + _length(one)
            and abs(_length(one) - _length(other)) > MOMENTARY_SECONDS
            and len(labels) > 1
            and any(label not in names.elements for label in labels)
        ):
            yield max(one, other, key=_length)


def whole_lines_filter(entries: Sequence[Entry], unknown: Collection[str]) -> str:
    """A test for ``--where`` that would keep whole lines and drop most unknown names, or "".

    A whole line is one that is known, or whose name is part of an unknown one.
    """
    source, others = entries[0].source, "\n".join(unknown)
    rows = [(_label(entry), entry.row.cells) for entry in entries if entry.source is source]
    whole = {name for name in dict(rows) if name not in unknown or others.count(name) > 1}
    for column in (c for c in source.unused if _KIND_OF_EQUIPMENT.search(c.heading)):
        values: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
        for name, cells in rows:
            values[name in whole].update(cells[column.index : column.index + 1])
        value, *more = values[True] or [""]
        if not more and value[:1].isalpha() and 2 * values[False][value] < values[False].total():
            return f"{column.heading}={value}"
    return ""


def _label(entry: Entry) -> str:
    return name_key(Cells.of(entry.row).label)


def _length(outage: Outage) -> float:
    return float("inf") if outage.end is None else outage.end - outage.start
