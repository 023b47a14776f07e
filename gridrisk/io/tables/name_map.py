"""A table from a utility's own names to the branches and generators of a case."""

import csv
import fnmatch
import io
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path

from gridrisk.arrays import State
from gridrisk.grid.case import Case
from gridrisk.io.files.atomic import replacing
from gridrisk.io.tables.branch_names import (
    BRANCH_COLUMNS,
    BranchFinder,
    GeneratorFinder,
    NoSuchBranch,
    UnknownName,
    as_text,
    element_labels,
    name_key,
    whole_number,
)
from gridrisk.io.tables.table import Row, only, read_tables

SKIP: State = ()
"""The elements of a name whose records are to be left out."""

_GENERATOR_COLUMNS = {
    "generator": ["generator row", "gen row", "gen", "unit row"],
    "bus": ["bus number", "generator bus", "gen bus"],
    "unit_id": ["unit", "generator id", "gen id", "machine id", "id"],
}
_COLUMNS = {
    "name": [
        *("line name", "branch name", "element name", "facility name", "equipment name"),
        *("circuit name", "asset name", "utility name", "line", "element", "facility", "equipment"),
        *("asset", "transmission line", "line id", "branch id", "element id", "asset id"),
        *("unit name", "generator name", "pattern"),
    ],
    **BRANCH_COLUMNS,
    **_GENERATOR_COLUMNS,
}
_HINT = (
    "A name map needs the columns name, from_bus, to_bus and circuit, or name and row. "
    "For generators it needs name and generator, or name, bus and unit_id."
)


@dataclass(frozen=True)
class NameMap:
    elements: dict[str, State] = field(default_factory=dict)
    """By ``name_key``. A ``*`` in a name stands for any text."""
    rows: tuple[Row, ...] = ()
    sha256: str = ""
    warnings: tuple[str, ...] = ()

    def get(self, name: str) -> State | None:
        """A whole name comes before any pattern, and a pattern before one that covers it."""
        if (key := name_key(name)) in self.elements:
            return self.elements[key]
        fitting = [pattern for pattern, fits in self._patterns.items() if fits.match(key)]
        narrowest = {
            self.elements[pattern]: pattern
            for pattern in fitting
            if not any(self._covers(pattern, other) for other in fitting)
        }
        if len(narrowest) > 1:
            first, second, *_ = narrowest.values()
            raise NoSuchBranch(f"both {first!r} and {second!r} of the name map fit it")
        return next(iter(narrowest), None)

    def _covers(self, wide: str, narrow: str) -> bool:
        return bool(self._patterns[wide].match(narrow) and not self._patterns[narrow].match(wide))

    @cached_property
    def _patterns(self) -> dict[str, re.Pattern[str]]:
        return {key: wildcard(key) for key in self.elements if "*" in key}


def wildcard(pattern: str) -> re.Pattern[str]:
    """Matches a whole text, with ``*`` for any part of it and no other special sign."""
    return re.compile(fnmatch.translate(re.sub(r"([\[?])", r"[\1]", pattern)))


def read_name_map(path: Path, case: Case, encoding: str | None = None) -> NameMap:
    """Names that are not filled in stay unknown. One with several rows means all of them."""

    def suffices(found: Collection[str]) -> bool:
        ways = {"row"}, {"from_bus", "to_bus"}, {"generator"}, {"bus", "unit_id"}
        return any({"name", *way} <= set(found) for way in ways)

    table = only(read_tables(path, _COLUMNS, suffices, _HINT, encoding=encoding))
    branches, generators = BranchFinder(case), GeneratorFinder(case)

    def meant(row: Row) -> Iterator[int]:
        number, *ends = map(row.text, BRANCH_COLUMNS)
        unit, bus, unit_id = map(row.text, _GENERATOR_COLUMNS)
        if is_branch := bool(number or any(ends)):
            yield from (
                n for each in _listed_rows(number) for n in branches.find_whole(each, *ends)
            )
        if unit or (bus and not is_branch):
            for each in _listed_rows(unit):
                yield len(case.branches) + generators.find(each, bus, unit_id)

    elements: dict[str, State] = {}
    first_rows: dict[str, Row] = {}
    filled = []
    for row in table.rows:
        cells = [row.text(key) for key in (*BRANCH_COLUMNS, "generator", "bus")]
        if not any(cells):
            continue
        if not (key := name_key(row.text("name"))):
            raise row.error("has no name. Fill it in, or delete the row.")
        try:
            found = SKIP if "skip" in map(str.casefold, cells) else tuple(meant(row))
        except UnknownName:
            raise row.error(f"{row.text('row')!r} is not a branch row. Correct it.") from None
        except NoSuchBranch as reason:
            raise row.error(f"{reason}. Correct it, or write skip in place of it.") from None
        first = first_rows.setdefault(key, row)
        if (elements.setdefault(key, found) == SKIP) != (found == SKIP):
            raise row.error(
                f"{row.text('name')!r} is marked skip in only one of rows {first.line} and "
                f"{row.line}. Keep one of them."
            )
        elements[key] = tuple(sorted({*elements[key], *found}))
        filled.append(row)
    warnings = (*table.warnings, *_unexpected_groups(elements, first_rows, case))
    return NameMap(elements, tuple(filled), table.sha256, warnings)


def write_name_map(path: Path, known: NameMap, unknown: Iterable[str], generators: bool) -> Path:
    """Write a map with empty cells for ``unknown``. A file in the way makes it take a new name."""
    keys = ["name", "from_bus", "to_bus", "circuit", "row"]
    if generators or any(row.text("generator") or row.text("bus") for row in known.rows):
        keys += _GENERATOR_COLUMNS
    rows = [[name, *[""] * (len(keys) - 1)] for name in unknown]
    rows += [[row.text(key) for key in keys] for row in known.rows]
    text = io.StringIO()
    csv.writer(text).writerows([keys, *([as_text(cell) for cell in row] for row in rows)])
    data = text.getvalue().encode("utf-8-sig")

    target, copies = path, count(2)
    while target.exists():
        if target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data:
            return target
        target = path.with_stem(f"{path.stem}-{next(copies)}")
    with replacing(target) as scratch:
        scratch.write_bytes(data)
    return target


def _listed_rows(cell: str) -> list[str]:
    """The rows in a cell such as ``2, 3, 4``, or else the cell."""
    several = whole_number(cell) is None and re.fullmatch(r"\d+([ ,;+&|]+\d+)+", cell)
    return re.findall(r"\d+", cell) if several else [cell]


def _unexpected_groups(elements: dict[str, State], rows: dict[str, Row], case: Case) -> list[str]:
    """A name that is listed twice may be a slip, unless the case has its rows as one machine."""
    groups = [set(group) for group in case.groups]
    odd = [key for key, found in elements.items() if len(found) > 1 and set(found) not in groups]
    if not odd:
        return []
    labels, row = element_labels(case), rows[odd[0]]
    return [
        f"{row.table.name}: {len(odd)} name(s) mean several elements, which one record takes out "
        f"together. The first is {row.text('name')!r}: "
        f"{' and '.join(labels[n] for n in elements[odd[0]])}."
    ]
