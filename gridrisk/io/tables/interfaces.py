"""Interfaces from a table, with a row for each of their branches."""

import re
from pathlib import Path

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case, Interfaces
from gridrisk.io.tables.branch_names import name_key
from gridrisk.io.tables.conditions import filled_rows, require_mw
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.table import Row, Table, only, read_tables

COLUMNS = {
    "interface": ("name", "interface name", "flowgate"),
    "branch": ("branch row", "line", "row"),
    "from_bus": ("from", "fbus"),
    "to_bus": ("to", "tbus"),
    "circuit": ("ckt",),
    "min_mw": ("min", "minimum", "lower limit"),
    "max_mw": ("max", "maximum", "upper limit"),
}
_HINT = "It needs the columns interface, branch, and min_mw or max_mw."


def read_interfaces(path: Path, case: Case) -> tuple[Interfaces, Table]:
    """The case's interfaces and then the file's, which replace any of the same name."""
    needed = {"interface"}, {"branch", "from_bus"}, {"min_mw", "max_mw"}
    table = only(read_tables(path, COLUMNS, lambda got: all(n & set(got) for n in needed), _HINT))
    require_mw(table, "min_mw", "max_mw")
    rows_of: dict[str, list[Row]] = {}
    for row in filled_rows(table):
        if not row.text("interface"):
            raise row.error("the interface has no name. Give every row the name of its interface.")
        rows_of.setdefault(name_key(row.text("interface")), []).append(row)

    resolver, found = Resolver(case), {}
    if old := case.interfaces:
        kept = zip(old.names, old.matrix, old.min_mw, old.max_mw, strict=True)
        found = {name_key(each[0]): each for each in kept}
    for key, rows in rows_of.items():
        name, signs = rows[0].text("interface"), np.zeros(len(case.branches))
        for row in rows:
            branch, sign = _directed(row, resolver)
            if signs[branch]:
                raise row.error(f"branch {branch + 1} is in {name!r} twice. Keep one row for it.")
            signs[branch] = sign
        low, high = _limit(rows, "min_mw", -np.inf), _limit(rows, "max_mw", np.inf)
        if low > high:
            raise rows[0].error(f"{name!r} has min_mw above max_mw. Correct its limits.")
        if np.isinf([low, high]).all():
            raise rows[0].error(f"{name!r} has no limit. Give min_mw or max_mw, or check its name.")
        found[key] = name, signs, low, high
    names, *columns = zip(*found.values(), strict=True)
    return Interfaces(names, *map(np.array, columns)), table


def _directed(row: Row, resolver: Resolver) -> tuple[int, int]:
    """Flow counts away from the bus that is named first, and a minus sign reverses it."""
    token = name_key(row.text("branch"))
    sign, token = -1 if token.startswith("-") else 1, token.lstrip("+- ")
    ends = row.text("from_bus"), row.text("to_bus"), row.text("circuit")
    branch, branches = resolver.branch(token, row.place, ends), resolver.case.branches
    is_name = branches.name and name_key(branches.name[branch]) == token
    buses = None if is_name else re.match(r"(\d+) ?(?:-|to) ?\d", token)
    first = ends[0] or (buses and buses[1])
    if first and resolver.bus(first, row.place) != branches.from_bus[branch]:
        if sign < 0 and ends[0]:
            raise InputError(
                f"{row.place}: both the minus sign and the order of the buses reverse branch "
                f"{branch + 1}. Keep one of the two."
            )
        sign = -sign
    return branch, sign


def _limit(rows: list[Row], key: str, unlimited: float) -> float:
    """A limit may be on one of an interface's rows, or on all of them."""
    given = [row for row in rows if row.text(key).lower() not in ("", str(unlimited))]
    for row in given[1:]:
        if row.number(key, "mw") != given[0].number(key, "mw"):
            raise row.error(
                f"{key} differs from that in row {given[0].line}. It limits the whole interface: "
                "give it once."
            )
    return given[0].number(key, "mw") if given else unlimited
