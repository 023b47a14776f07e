"""Which branch a row of a table means: by row, by buses and circuit, or through a name map."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path

from gridrisk.grid.case import Case
from gridrisk.io.files.atomic import replacing
from gridrisk.io.tables import numerals
from gridrisk.io.tables.table import Row, only, read_tables

NAME_HEADERS = [
    *("line name", "branch name", "element name", "facility name", "equipment name"),
    *("circuit name", "asset name", "utility name", "line", "element", "facility", "equipment"),
    *("asset", "transmission line", "line id", "branch id", "element id", "asset id"),
]
BRANCH_COLUMNS = {
    "row": ["branch row", "branch", "branch number", "branch no"],
    "from_bus": ["f bus", "bus from", "from bus number", "from node", "bus 1", "bus a", "from"],
    "to_bus": ["t bus", "bus to", "to bus number", "to node", "bus 2", "bus b", "to"],
    "circuit": ["ckt", "circuit id", "ckt id", "circuit number", "circuit no", "cct"],
}

_BUSES = r"(\d+) ?(?:-|to) ?(\d+)(?:(?: ?(?:ckt|circuit|#) ?|-)(\d+))?"
_LABEL = re.compile(rf"(\d+) \({_BUSES}\)")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class NoSuchBranch(Exception):
    """The message says why, as a clause."""


class BranchFinder:
    """Looks up the 0-based branches of a case from the text of cells."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._by_number = {number: bus for bus, number in enumerate(case.buses.number.tolist())}
        self._by_name = defaultdict(list)
        for bus, name in enumerate(case.buses.name):
            self._by_name[name_key(name)].append(bus)
        self._between = defaultdict(list)
        ends = zip(case.branches.from_bus.tolist(), case.branches.to_bus.tolist(), strict=True)
        for branch, pair in enumerate(ends):
            self._between[frozenset(pair)].append(branch)

    def find(self, row: str, from_bus: str, to_bus: str, circuit: str) -> int:
        """Any of the cells may be empty, and those that are not must agree."""
        if not (from_bus or to_bus):
            return self._at_row(row) if _whole(row) is not None else self.labelled(row)
        candidates = self._joining(from_bus, to_bus, circuit)
        if row:
            if (branch := self._at_row(row)) not in candidates:
                label = self._case.branch_labels()[branch]
                raise NoSuchBranch(f"the buses or circuit are not those of branch {label}")
            return branch
        if len(candidates) > 1:
            rows = ", ".join(str(branch + 1) for branch in candidates)
            raise NoSuchBranch(
                f"parallel circuits join buses {from_bus} and {to_bus} (rows {rows}), "
                "and no circuit is given"
            )
        return candidates[0]

    def labelled(self, text: str) -> int:
        """From ``8-9``, ``8-9 ckt 2``, or ``7 (8-9 ckt 1)`` as gridrisk prints it."""
        if match := _LABEL.fullmatch(name_key(text)):
            return self.find(*match.groups(""))
        if match := re.fullmatch(_BUSES, name_key(text)):
            return self.find("", *match.groups(""))
        raise NoSuchBranch("not in a name map")

    def _at_row(self, text: str) -> int:
        row, rows = _whole(text), len(self._case.branches)
        if row is None or not 1 <= row <= rows:
            raise NoSuchBranch(f"{self._case.name} has branch rows 1 to {rows}, not {text!r}")
        return row - 1

    def _joining(self, from_bus: str, to_bus: str, circuit: str) -> list[int]:
        branches = self._between.get(frozenset((self._bus(from_bus), self._bus(to_bus))))
        if not branches:
            raise NoSuchBranch(f"no branch of {self._case.name} joins {from_bus} and {to_bus}")
        if not circuit:
            return branches
        if (place := _whole(circuit)) is None or not 1 <= place <= len(branches):
            raise NoSuchBranch(
                f"buses {from_bus} and {to_bus} have no circuit {circuit!r} "
                f"({self._case.name} has {len(branches)}, numbered from 1 in row order)"
            )
        return [branches[place - 1]]

    def _bus(self, text: str) -> int:
        if (number := _whole(text)) is not None and number in self._by_number:
            return self._by_number[number]
        if text and len(buses := self._by_name.get(name_key(text), [])) == 1:
            return buses[0]
        raise NoSuchBranch(f"{text!r} is not one bus of {self._case.name}")


@dataclass(frozen=True)
class NameMap:
    """A utility's own names for branches."""

    branches: dict[str, int | None] = field(default_factory=dict)
    """By ``name_key``. None marks a name whose records are to be left out."""
    rows: tuple[Row, ...] = ()
    sha256: str = ""
    warnings: tuple[str, ...] = ()

    @cached_property
    def has_numbers(self) -> bool:
        """If the utility numbers its lines, a number that the map lacks is not a row."""
        return any(map(str.isdigit, self.branches))


def read_name_map(path: Path, finder: BranchFinder, encoding: str | None = None) -> NameMap:
    """Read a table of names with rows, or with buses and circuits. Unfilled names stay unknown."""

    def suffices(found: Collection[str]) -> bool:
        return "name" in found and ("row" in found or {"from_bus", "to_bus"} <= set(found))

    hint = "A name map needs the columns name, from_bus, to_bus and circuit, or name and row."
    columns = {"name": NAME_HEADERS, **BRANCH_COLUMNS}
    table = only(read_tables(path, columns, suffices, hint, encoding=encoding))
    branches: dict[str, int | None] = {}
    filled: dict[str, Row] = {}
    for row in table.rows:
        cells = [row.text(key) for key in BRANCH_COLUMNS]
        if not any(cells):
            continue
        if not (key := name_key(row.text("name"))):
            raise row.error("has no name. Fill it in, or delete the row.")
        try:
            branch = None if "skip" in map(str.casefold, cells) else finder.find(*cells)
        except NoSuchBranch as reason:
            raise row.error(f"{reason}. Correct it, or write skip in place of it.") from None
        first = filled.setdefault(key, row)
        if branches.setdefault(key, branch) != branch:
            raise row.error(
                f"{row.text('name')!r} means another branch in row {first.line}. Keep one of them."
            )
    return NameMap(branches, tuple(filled.values()), table.sha256, table.warnings)


def write_name_map(path: Path, known: NameMap, unknown: Iterable[str]) -> Path:
    """Write a map with empty cells for ``unknown``. A file in the way makes it take a new name."""
    keys = ["name", "from_bus", "to_bus", "circuit", "row"]
    rows = [[name, "", "", "", ""] for name in unknown]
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


def element_labels(case: Case) -> list[str]:
    """What a message calls each element: the branch rows, and then the generator rows."""
    buses = enumerate(case.buses.number[case.generators.bus].tolist(), start=1)
    return [
        *(f"branch {label}" for label in case.branch_labels()),
        *(f"generator {row} (bus {bus})" for row, bus in buses),
    ]


def name_key(name: str) -> str:
    """A name without the differences of case, spacing, dashes and quotes that retyping brings."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    plain = re.sub("[‘’]", "'", re.sub("[‐‑‒–—−]", "-", plain))
    return " ".join(plain.split()).lstrip("'")


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula, or from turning 1-2 into a date."""
    changes = cell.startswith(_FORMULA_STARTS) or re.fullmatch(r"\d+([-/]\d+)+|0\d+", cell)
    return f"'{cell}" if changes else cell


def _whole(text: str) -> int | None:
    """From 2, 2.0 or 2E+00, or from '2 ' as PSS/E quotes a circuit."""
    values = set(numerals.readings(text.strip("' ")).values())
    return int(value) if len(values) == 1 and (value := values.pop()).is_integer() else None
