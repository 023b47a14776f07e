"""Which branch or generator the cells of a table mean: by row, or by buses and ID."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gridrisk.grid.case import Case
from gridrisk.io.tables import numerals

BRANCH_COLUMNS = {
    "row": ["branch row", "branch", "branch number", "branch no"],
    "from_bus": ["f bus", "bus from", "from bus number", "from node", "bus 1", "bus a", "from"],
    "to_bus": ["t bus", "bus to", "to bus number", "to node", "bus 2", "bus b", "to"],
    "circuit": ["ckt", "circuit id", "ckt id", "circuit number", "circuit no", "cct"],
}

_BUSES = r"(\d+) ?(?:-|to) ?(\d+)(?:(?: ?(?:ckt|circuit|#) ?|-)([&@*]?\w+))?"
_LABEL = re.compile(rf"(\d+) \({_BUSES}\)")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class NoSuchBranch(Exception):
    """The cells mean no one branch or generator. The message says why, as a clause."""


class UnknownName(NoSuchBranch):
    def __init__(self) -> None:
        super().__init__("not in a name map")


class BranchFinder:
    """Looks up the 0-based branches of a case from the text of cells."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._by_number = {number: bus for bus, number in enumerate(case.buses.number.tolist())}
        self._by_number |= dict(case.buses.joined)
        self._named = _rows_by_name(case.branches.name)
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
            return self._at_row(row) if whole_number(row) is not None else self.labelled(row)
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

    def find_whole(
        self, row: str, from_bus: str, to_bus: str, circuit: str, third_bus: str = ""
    ) -> tuple[int, ...]:
        """As `find`, or all the rows of a multi-section line or a three-winding transformer."""
        if not (from_bus or to_bus) and whole_number(row) is None:
            return self.equipment(row)
        has_third = bool(third_bus.strip("0."))
        groups = []
        if from_bus and to_bus and not row:
            buses = set(map(self.bus, (from_bus, to_bus, third_bus)[: 2 + has_third]))
            groups = self._groups_joining(buses, circuit)
        if has_third and not groups and not row:
            raise NoSuchBranch(f"no such transformer joins {from_bus}, {to_bus} and {third_bus}")
        if not groups:
            return (self.find(row, from_bus, to_bus, circuit),)
        plain = [] if has_third else self._between.get(frozenset(buses), [])
        if circuit and _with_id(circuit, plain, self._case.branches.circuit_id):
            return (self.find(row, from_bus, to_bus, circuit),)
        if len(groups) > 1 or (plain and not circuit):
            raise NoSuchBranch(
                f"several lines or transformers join buses {from_bus} and {to_bus}, and no circuit "
                "tells which"
            )
        return groups[0]

    def equipment(self, text: str) -> tuple[int, ...]:
        """As `labelled`, and also from ``1-2 ckt &1`` or a transformer's ``2-3-4 ckt 1``."""
        if (named := tuple(self._named.get(name_key(text), ()))) in self._case.groups:
            return named
        if len(named) == 1:
            return named
        if match := re.fullmatch(_BUSES, name_key(text)):
            return self.find_whole("", *match.groups(""))
        if match := re.fullmatch(r"(\d+)-(\d+)-(\d+) (?:ckt|circuit) (\w+)", name_key(text)):
            return self.find_whole("", match[1], match[2], match[4], match[3])
        return (self.labelled(text),)

    def _groups_joining(self, buses: set[int], circuit: str) -> list[tuple[int, ...]]:
        groups, ids = self._case.groups, self._case.group_ids
        found = [n for n, ends in enumerate(self._group_ends) if len(buses) > 1 and buses <= ends]
        if circuit:
            found = _with_id(circuit, found, ids) or _with_id(f"&{circuit}", found, ids)
        return [groups[n] for n in found]

    @cached_property
    def _group_ends(self) -> list[set[int]]:
        """The buses at which each of the case's groups meets the rest of the grid."""
        ends = np.array([self._case.branches.from_bus, self._case.branches.to_bus])
        counts = (Counter(ends[:, list(rows)].ravel().tolist()) for rows in self._case.groups)
        return [{bus for bus, count in each.items() if count == 1} for each in counts]

    def labelled(self, text: str) -> int:
        """From its name in the case, ``8-9``, ``8-9-2``, ``8-9 ckt 2``, or ``7 (8-9 ckt 1)``."""
        if len(named := self._named.get(key := name_key(text), [])) == 1:
            return named[0]
        if match := _LABEL.fullmatch(key):
            return self.find(*match.groups(""))
        if match := re.fullmatch(_BUSES, key):
            return self.find("", *match.groups(""))
        raise _not_one(text, named)

    def _at_row(self, text: str) -> int:
        if len(named := self._named.get(name_key(text), [])) == 1:
            return named[0]
        row, rows = whole_number(text), len(self._case.branches)
        if row is None or not 1 <= row <= rows:
            raise NoSuchBranch(f"{self._case.name} has branch rows 1 to {rows}, not {text!r}")
        return row - 1

    def _joining(self, from_bus: str, to_bus: str, circuit: str) -> list[int]:
        branches = self._between.get(frozenset((self.bus(from_bus), self.bus(to_bus))))
        if not branches:
            raise NoSuchBranch(f"no branch of {self._case.name} joins {from_bus} and {to_bus}")
        if not circuit:
            return branches
        ids = self._case.branches.circuit_id
        if not (matching := _with_id(circuit, branches, ids)):
            raise NoSuchBranch(
                f"buses {from_bus} and {to_bus} have no circuit {circuit!r} "
                f"({self._case.name} has {_offered(branches, ids)})"
            )
        return matching

    def bus(self, text: str) -> int:
        if (number := whole_number(text)) is not None and number in self._by_number:
            return self._by_number[number]
        if text and len(buses := self._by_name.get(name_key(text), [])) == 1:
            return buses[0]
        raise NoSuchBranch(f"{text!r} is not one bus of {self._case.name}")


class GeneratorFinder:
    """Looks up the 0-based generator rows of a case from the text of cells."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._bus = BranchFinder(case).bus
        self._at_bus = defaultdict(list)
        for generator, bus in enumerate(case.generators.bus.tolist()):
            self._at_bus[bus].append(generator)
        self._named = _rows_by_name(case.generators.name)

    def find(self, row: str, bus: str, unit: str) -> int:
        """By its row or name, or else by its bus and unit ID. A bus and ID must fit the row."""
        if not bus:
            return self._at_row(row)
        if not (units := self._at_bus.get(self._bus(bus))):
            raise NoSuchBranch(f"{self._case.name} has no generator at bus {bus}")
        ids = self._case.generators.unit_id
        if not (candidates := _with_id(unit, units, ids) if unit else units):
            raise NoSuchBranch(
                f"bus {bus} has no unit {unit!r} ({self._case.name} has {_offered(units, ids)})"
            )
        if row:
            if (generator := self._at_row(row)) not in candidates:
                raise NoSuchBranch(f"the bus or unit ID is not that of generator {row}")
            return generator
        if len(candidates) > 1:
            rows = ", ".join(str(generator + 1) for generator in candidates)
            raise NoSuchBranch(
                f"several generators are at bus {bus} (rows {rows}), and no unit ID tells which"
            )
        return candidates[0]

    def labelled(self, text: str) -> int | None:
        """From its name in the case, or ``generator 3 (bus 2)`` as gridrisk prints it."""
        if match := re.fullmatch(r"generator (\d+) \(bus (\d+)\)", key := name_key(text)):
            return self.find(match[1], match[2], "")
        return named[0] if len(named := self._named.get(key, [])) == 1 else None

    def named(self, text: str) -> int:
        """As `labelled`, and also from ``generator 3``. It says why there is none."""
        if (generator := self.labelled(text)) is not None:
            return generator
        named = self._named.get(key := name_key(text), [])
        if not named and (match := re.fullmatch(r"(?:generator|gen|unit)[ _]?(\d+)", key)):
            return self._at_row(match[1])
        raise _not_one(text, named)

    def _at_row(self, text: str) -> int:
        if (generator := self.labelled(text)) is not None:
            return generator
        row, rows = whole_number(text), len(self._case.generators)
        if row is None or not 1 <= row <= rows:
            raise NoSuchBranch(f"{self._case.name} has generator rows 1 to {rows}, not {text!r}")
        return row - 1


def _rows_by_name(names: Sequence[str] | None) -> dict[str, list[int]]:
    """A name that is a bare number is left out: that always means a row."""
    rows = defaultdict(list)
    for row, key in enumerate(map(name_key, names or ())):
        if key and whole_number(key) is None:
            rows[key].append(row)
    return rows


def _not_one(name: str, rows: Sequence[int]) -> NoSuchBranch:
    listed = ", ".join(str(row + 1) for row in rows)
    return NoSuchBranch(f"{name!r} is the name of rows {listed}") if rows else UnknownName()


def _with_id(text: str, rows: Sequence[int], ids: Sequence[str] | None) -> list[int]:
    """The rows with this ID. Where a case has no IDs, they are numbered from 1 in row order."""
    wanted = id_key(text)
    return [row for n, row in enumerate(rows, 1) if id_key(ids[row] if ids else str(n)) == wanted]


def id_key(text: str) -> str:
    """A circuit's or a unit's ID, the same for ``1``, ``01`` and ``'1 '``."""
    digits = name_key(text).strip("'\" ")
    return digits if (number := whole_number(digits)) is None else str(number)


def _offered(rows: Sequence[int], ids: Sequence[str] | None) -> str:
    if ids:
        return ", ".join(repr(ids[row]) for row in rows)
    return f"{len(rows)}, numbered from 1 in row order"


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


def whole_number(text: str) -> int | None:
    """From 2, 2.0 or 2E+00, or from '2 ' as PSS/E quotes a circuit."""
    values = set(numerals.readings(text.strip("' ")).values())
    return int(value) if len(values) == 1 and (value := values.pop()).is_integer() else None
