"""Elements that fail as one: a table with a row for each member, or a list for each group."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.branch_names import (
    BranchFinder,
    GeneratorFinder,
    NoSuchBranch,
    UnknownName,
    name_key,
)
from gridrisk.io.tables.table import Row, Table, read_table

COLUMNS = {
    "group": ("name", "group name", "group id", "contingency"),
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
    table = read_table(path, COLUMNS, optional=set(COLUMNS) - {"group"})
    if not table.rows:
        raise InputError(f"{table.name}: has a header and no rows. Add the rows, or drop the flag.")
    finders, group_of = (BranchFinder(case), GeneratorFinder(case)), dict[int, str]()
    spellings: dict[str, str] = {}
    for row in table.rows:
        row.require_fit()
        if not (name := row.text("group")):
            raise row.error("the group has no name. Give every row the name of its group.")
        name = spellings.setdefault(name_key(name), name)
        try:
            members = list(_members(row, case, *finders))
        except UnknownName:
            raise row.error(
                f"{row.text('branch') or row.text('row')!r} is not a list of branches. "
                "Give their rows, as 3 or 3,7."
            ) from None
        except NoSuchBranch as error:
            raise row.error(f"{error}. Use the case's own rows.") from None
        if not members:
            raise row.error(f"group {name!r} names nothing here. Fill in a branch or a generator.")
        for member, label in members:
            if group_of.setdefault(member, name) != name:
                raise row.error(
                    f"{label} is in groups {group_of[member]!r} and {name!r}. An element fails "
                    "with one group only: merge the two, or take it out of one."
                )
    groups: dict[str, list[int]] = {}
    for member, name in group_of.items():
        groups.setdefault(name, []).append(member)
    if lone := [repr(name) for name, members in groups.items() if len(members) == 1]:
        warning = (
            f"{table.name}: a group of one element changes nothing: {', '.join(lone[:5])}"
            f"{' and more' * (len(lone) > 5)}. Check how the names are spelt."
        )
        table = replace(table, warnings=(*table.warnings, warning))
    return list(groups.values()), table


def _members(
    row: Row, case: Case, branches: BranchFinder, generators: GeneratorFinder
) -> Iterator[tuple[int, str]]:
    listed = {key: _listed(row.text(key)) for key in ("branch", "generator")}
    if rows := _listed(row.text("row")):
        kinds = [k for k in listed if row.text("kind").lower() in (k, *COLUMNS[k])]
        if not kinds:
            raise row.error(f"the kind is {row.text('kind')!r}. Write branch or generator.")
        listed[kinds[0]] += rows
    ends = row.text("from_bus"), row.text("to_bus"), row.text("circuit")
    for text in listed["branch"] or [""] * any(ends):
        found = branches.find(text, *ends)
        yield found, f"branch {found + 1}"
    for text in listed["generator"]:
        found = generators.find(text, "", "")
        yield len(case.branches) + found, f"generator {found + 1}"


def _listed(cell: str) -> list[str]:
    """``3,0`` and ``3,00`` are a spreadsheet's 3: no row is numbered 0."""
    return re.sub(r"[,;]|(?<![eE])\+", " ", re.sub(r"[.,]0+$", "", cell)).split()
