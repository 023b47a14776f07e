"""Published outage rates and repair times, one row for each branch."""

import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.branch_names import BRANCH_COLUMNS, BranchFinder, NoSuchBranch
from gridrisk.io.tables.table import Row, Table, read_table
from gridrisk.io.tables.times import unit_in
from gridrisk.outages.rates import Rates

_COLUMNS = {
    "outages_per_year": [
        *("perm outrate", "permanent outage rate", "outages a year", "failures per year"),
        *("outage rate", "failure rate", "lambda"),
    ],
    "repair_hours": ["repair time", "mttr", "mean time to repair", "outage duration", "duration"],
    **BRANCH_COLUMNS,
}


def read_rates(path: str | os.PathLike[str], case: Case) -> Rates:
    """Read a CSV or XLSX file of outages a year and repair hours for every live branch.

    Rows name their branch by row, or by buses and circuit. With neither, or with parallel
    circuits and no circuit column, they are taken in the order of the case.
    """
    table = read_table(Path(path), _COLUMNS, optional=BRANCH_COLUMNS)
    _require_yearly(table)
    hours_per_unit = (unit_in(table.heading("repair_hours")) or 3600) / 3600
    branches, notes = _branches(table, case)

    rates, hours = np.zeros(len(case.branches)), np.zeros(len(case.branches))
    listed: dict[int, Row] = {}
    for branch, row in zip(branches, table.rows, strict=True):
        if listed.setdefault(branch, row) is not row:
            raise row.error(
                f"branch {case.branch_labels()[branch]} is already in row {listed[branch].line}. "
                "Keep one of the two."
            )
        rates[branch] = row.number("outages_per_year")
        hours[branch] = row.number("repair_hours") * hours_per_unit
        if min(rates[branch], hours[branch]) < 0 or (rates[branch] > 0 and hours[branch] == 0):
            raise row.error(
                "needs a rate of 0 or more and, unless that is 0, a repair time above 0."
            )
    if missing := [b for b in np.flatnonzero(case.live_branches) if b not in listed]:
        raise InputError(
            f"{table.name}: has no row for {len(missing)} of the branches in service in "
            f"{case.name}, first {case.branch_labels()[missing[0]]}. Add them, with a rate of 0 "
            "for any that never fail."
        )
    return Rates(rates, hours, (*table.warnings, *notes))


def _require_yearly(table: Table) -> None:
    heading = table.heading("outages_per_year")
    if re.search(r"%|km|mile|\bmi\b|hour|\bhr?\b|day|month", heading, re.IGNORECASE):
        raise InputError(
            f"{table.name}: {heading!r} is not in outages a year for a whole branch. Convert it."
        )


def _branches(table: Table, case: Case) -> tuple[list[int], list[str]]:
    """The branch of each row, and a note if that rests on their order."""
    rows, finder = table.rows, BranchFinder(case)
    if "row" not in table and not ("from_bus" in table and "to_bus" in table):
        if len(rows) != len(case.branches):
            raise InputError(
                f"{table.name}: has {len(rows)} rows, but {case.name} has {len(case.branches)} "
                "branches. Add from_bus and to_bus columns, or give one row for each branch."
            )
        note = f"{table.name}: names no branches, so its rows are taken in the order of the case."
        return list(range(len(rows))), [note]

    branches = []
    seen: dict[frozenset[str], int] = defaultdict(int)
    for row in rows:
        number, start, end, circuit = map(row.text, ("row", "from_bus", "to_bus", "circuit"))
        if "row" not in table and "circuit" not in table:
            seen[frozenset((start, end))] += 1
            circuit = str(seen[frozenset((start, end))])
        try:
            branches.append(finder.find(number, start, end, circuit))
        except NoSuchBranch as reason:
            raise row.error(f"{reason}. Check that the rates are for this network.") from None
    if max(seen.values(), default=0) > 1 and branches != sorted(branches):
        raise InputError(
            f"{table.name}: is not in the order of {case.name}, so its parallel circuits cannot "
            "be told apart. Add a circuit column."
        )
    return branches, []
