"""Elements that fail as one: a table with a row for each member, or a list for each group."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from gridrisk.arrays import State
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.branch_names import name_key
from gridrisk.io.tables.conditions import filled_rows
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.table import Row, Table, read_table

COLUMNS = {
    "group": ("name", "group name", "group id", "contingency", "contingency name", "label"),
    "branch": ("branches", "branch row", "branch rows", "line", "lines"),
    "generator": ("generators", "generator row", "generator rows", "gen", "unit", "units"),
    "from_bus": ("from", "fbus"),
    "to_bus": ("to", "tbus"),
    "circuit": ("ckt",),
    "kind": ("type", "element", "element type"),
    "row": ("rows",),
}


def read_groups(path: Path, case: Case) -> tuple[list[list[int]], Table]:
    """Each group's elements: its 0-based branch rows, and its generator rows after all those."""
    groups, table = read_members(path, case, "group")
    group_of, count = dict[int, str](), len(case.branches)
    for name, members in groups.items():
        for member, row in members.items():
            if group_of.setdefault(member, name) != name:
                label = (
                    f"generator {member - count + 1}" if member >= count else f"branch {member + 1}"
                )
                raise row.error(
                    f"{label} is in groups {group_of[member]!r} and {name!r}. An element fails "
                    "with one group only: merge the two, or take it out of one."
                )
    if lone := [repr(name) for name, members in groups.items() if len(members) == 1]:
        warning = (
            f"{table.name}: a group of one element changes nothing: {', '.join(lone[:5])}"
            f"{' and more' * (len(lone) > 5)}. Check how the names are spelt."
        )
        table = replace(table, warnings=(*table.warnings, warning))
    return [list(members) for members in groups.values()], table


def read_members(path: Path, case: Case, noun: str) -> tuple[dict[str, dict[int, Row]], Table]:
    """The elements under each name, with the row that lists each. Messages call one a ``noun``."""
    columns = {noun if key == "group" else key: more for key, more in COLUMNS.items()}
    columns[noun] = ("group", *columns[noun])
    table = read_table(path, columns, optional=set(columns) - {noun})
    resolver, spellings = Resolver(case), dict[str, str]()
    members: dict[str, dict[int, Row]] = {}
    for row in filled_rows(table):
        if not (name := " ".join(row.text(noun).split())):
            raise row.error(f"the {noun} has no name. Give every row the name of its {noun}.")
        name = spellings.setdefault(name_key(name), name)
        if not (found := dict.fromkeys(_members(row, resolver), row)):
            raise row.error(f"{noun} {name!r} names nothing here. Fill in a branch or a generator.")
        members.setdefault(name, {}).update(found)
    return members, table


def _members(row: Row, resolver: Resolver) -> Iterator[int]:
    cells = [(kind, row.text(kind)) for kind in ("branch", "generator") if row.text(kind)]
    if row.text("row"):
        said = row.text("kind").lower()
        if not (kinds := [k for k in ("branch", "generator") if said in (k, *COLUMNS[k])]):
            raise row.error(f"the kind is {row.text('kind')!r}. Write branch or generator.")
        cells.append((kinds[0], row.text("row")))
    ends = row.text("from_bus"), row.text("to_bus"), row.text("circuit")

    def branches(token: str) -> State:
        return resolver.equipment(token, row.place, ends)

    def generators(token: str) -> State:
        return (len(resolver.case.branches) + resolver.generator(token, row.place),)

    if any(ends) and "branch" not in dict(cells):
        yield from branches("")
    for kind, cell in cells:
        yield from _listed(cell, branches if kind == "branch" else generators)


def _listed(cell: str, find: Callable[[str], State]) -> list[int]:
    """A cell with names is split only as far as it must be, since a name may hold a space."""
    if re.fullmatch(r"[\d\s.,;+eE]+", cell):
        # 3,0 and 3,00 are a spreadsheet's 3: no row is numbered 0.
        rows = re.sub(r"[,;]|(?<![eE])\+", " ", re.sub(r"[.,]0+$", "", cell)).split()
        return [element for row in rows for element in find(row)]
    try:
        return list(find(cell))
    except InputError:
        parts = [part.strip() for part in re.split("[,;+]", cell) if part.strip()]
        if len(parts) < 2 and all(re.search(r"\d", word) for word in cell.split()):
            parts = cell.split()
        if len(parts) < 2:
            raise
    return [element for part in parts for element in _listed(part, find)]
