"""The columns that could fill each role of an event list, and the rule that chooses among them.

A column that the user names wins. Otherwise the strongest claim does, and columns whose claims
are equally strong must agree.
"""

import operator
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from gridrisk.errors import InputError
from gridrisk.io.logs.events.roles import ROLES, Standing, claims
from gridrisk.io.tables import times
from gridrisk.io.tables.branch_names import name_key
from gridrisk.io.tables.headers import columns_called
from gridrisk.io.tables.table import Row, Table

NO_VALUE = re.compile(
    r"|-+|[–—?]|\.\.+|n/?a|#n/a|na[nt]|null|none|tbd|open|ongoing|active|present|still (out|open)"
    r"|.*\b9999\b.*",
    re.IGNORECASE,
)
"""What people write where there is nothing to say yet, as for the end of an open outage."""

_SAMPLE = 200
_ELEMENT_ROLES = ({"name"}, {"row"}, {"from_bus", "to_bus"}, {"generator"}, {"unit_name"})


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    heading: str
    standing: Standing
    rows: Sequence[Row] = field(repr=False)
    """Those that pass the filter. Only they say what the column holds."""
    read: Callable[[Row], str] = field(repr=False)

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in map(self.read, self.rows) if not NO_VALUE.fullmatch(cell)]

    @cached_property
    def sample(self) -> list[str]:
        return self.filled[:: len(self.filled) // _SAMPLE + 1]

    @cached_property
    def dated(self) -> bool:
        return any(map(times.any_stamp, self.sample))

    @cached_property
    def timed(self) -> bool:
        """Whether it has its own times of day. Midnight throughout is a way to write dates."""
        stamps = filter(None, map(times.any_stamp, self.filled))
        return any(stamp.clock.hour or stamp.clock.minute for stamp in stamps)


@dataclass(frozen=True)
class EventHeader:
    """Recognises the header of an event list. ``named`` is what ``--column`` says."""

    named: Mapping[str, str]
    snapshots: bool = False
    """Whether a row needs only one time, at which its element was out."""

    def __post_init__(self) -> None:
        if unknown := [key for key in self.named if key not in ROLES]:
            raise InputError(
                f"--column: there is no column {unknown[0]!r}. Use {', '.join(ROLES)}."
            )

    def candidates(self, header: Sequence[str]) -> dict[str, dict[int, Standing]]:
        """For each role, the columns that could fill it. A named column fills no other."""
        named = {role: columns_called(heading, header) for role, heading in self.named.items()}
        found: dict[str, dict[int, Standing]] = defaultdict(dict)
        taken = {index for indices in named.values() for index in indices}
        for index, heading in enumerate(header):
            for role, standing in claims(heading).items():
                shared = role == "outage_type" and index in named.get("status", ())
                if (index not in taken or shared) and self.named.get(role) != "":
                    found[role][index] = standing
        for role, indices in named.items():
            for index in indices:
                found[role][index] = Standing.NAMED
        return dict(found)

    def match(self, cells: Sequence[str]) -> dict[str, int]:
        found = self.candidates(cells)
        return {role: max(each, key=each.__getitem__) for role, each in found.items()}

    def lack(self, cells: Sequence[str]) -> str:
        if absent := [h for h in self.named.values() if h and not columns_called(h, cells)]:
            return (
                f"--column asks for {listed(absent)}, which it does not have. Check the spelling."
            )
        roles = self.candidates(cells).keys()
        missing = []
        if not roles & {"start", "start_time", "interval", *["published"] * self.snapshots}:
            missing.append("start")
        # One cell may hold both times. Only the rows can tell.
        ends = roles & {"end", "end_time", "duration", "interval"}
        if not (ends or self.snapshots or "start" in self.named):
            missing.append("end")
        if not any(way <= roles for way in _ELEMENT_ROLES) and not any(
            claims(cell).get("unit_id") == Standing.PLAIN or {"unit_id", "bus"} <= roles
            for cell in cells
        ):
            missing.append("name")
        return " ".join(map(lacking, missing))


class Choice:
    """The columns of one table, as they are given their roles."""

    def __init__(self, table: Table, rows: Sequence[Row], header: EventHeader) -> None:
        self.table, self.rows, self.named = table, rows, header.named
        self.roles: dict[str, list[Column]] = {}
        self.notes: list[str] = []
        self._candidates = header.candidates(table.header)
        for role, heading in self.named.items():
            if len(found := columns_called(heading, table.header)) > 1:
                raise InputError(
                    f"{table.name}: --column {role}={heading} could mean "
                    f"{listed([table.header[index] for index in found])}. "
                    "Give the whole heading, or rename one."
                )

    def column(self, index: int, standing: Standing = Standing.LAST_RESORT) -> Column:
        return Column(index, self.table.header[index], standing, self.rows, lambda r: r.at(index))

    def candidates(self, role: str, shared: bool = False) -> list[Column]:
        """The columns that could fill a role, other than those that fill another already."""
        free = self.unused()
        return [
            self.column(index, standing)
            for index, standing in self._candidates.get(role, {}).items()
            if shared or standing == Standing.NAMED or index in free
        ]

    def take(self, role: str, *columns: Column | None) -> None:
        if chosen := [column for column in columns if column]:
            self.roles[role] = chosen

    def unused(self) -> list[int]:
        used = {column.index for columns in self.roles.values() for column in columns}
        return [n for n, heading in enumerate(self.table.header) if heading and n not in used]

    def best(
        self, role: str, columns: Sequence[Column], same: Callable[[str, str], bool] = operator.eq
    ) -> Column | None:
        """The first of the strongest columns, which must agree with it in every row."""
        if not columns:
            return None
        first, *others = strongest(columns)
        for other in others:
            for row in self.rows:
                one, two = first.read(row), other.read(row)
                if one != two and name_key(one) != name_key(two) and not same(one, two):
                    raise self.disagreement(role, first, other, row)
        return first

    def disagreement(self, role: str, one: Column, other: Column, row: Row) -> InputError:
        return row.error(
            f"{one.heading!r} and {other.heading!r} could both be the {role.replace('_', ' ')}, "
            f"and they disagree ({one.read(row)[:40]!r} and {other.read(row)[:40]!r}). "
            f'Name the right one, as in --column "{role}={other.heading}".'
        )

    def missing(self, role: str) -> InputError:
        headings = listed(list(filter(None, self.table.header)))
        return InputError(f"{self.table.name}: has the columns {headings}. {lacking(role)}")


def strongest(columns: Sequence[Column]) -> list[Column]:
    """The columns with the strongest claim. Among them, an empty one yields to a filled one."""
    top = max((column.standing for column in columns), default=None)
    equals = [column for column in columns if column.standing == top]
    return [column for column in equals if column.filled] or equals[:1]


def lacking(role: str) -> str:
    what, more = {
        "start": ("start", ""),
        "end": (
            "end or duration",
            " or --column duration=HEADER. If the rows are snapshots of what is out, say how often "
            "they were taken, as in --time-step 1d",
        ),
        "name": ("branch or generator", ", or with row, from_bus and to_bus, or generator"),
    }[role]
    return f"The {what} is missing: name its column with --column {role}=HEADER{more}."


def listed(headings: Sequence[str]) -> str:
    *others, last = map(repr, headings)
    return f"{', '.join(others)} and {last}" if others else last
