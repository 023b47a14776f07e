"""Published outage rates and repair times, one row for each branch or generator."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.branch_names import (
    BRANCH_COLUMNS,
    BranchFinder,
    GeneratorFinder,
    NoSuchBranch,
    element_labels,
)
from gridrisk.io.tables.headers import simplified
from gridrisk.io.tables.table import Row, Table, read_tables
from gridrisk.io.tables.times import unit_in
from gridrisk.outages.rates import HOURS_PER_YEAR, Rates

Kind = Literal["branches", "generators"]

_GENERATOR_COLUMNS = {
    "generator": ["generator row", "gen row", "gen", "generator number", "generator no"],
    "unit_name": ["gen uid", "generator name", "gen name"],
    "bus": ["bus id", "bus number", "bus no", "gen bus"],
    "unit_id": ["gen id", "generator id", "machine id", "unit", "id"],
}
_COLUMNS = {
    "outages_per_year": [
        *("perm outrate", "permanent outage rate", "outages a year", "failures per year"),
        *("outage rate", "failure rate", "lambda"),
    ],
    "repair_hours": [
        *("repair time", "mttr", "mttr hr", "mttr hours", "mean time to repair"),
        *("outage duration", "duration"),
    ],
    "mttf": ["mttf hr", "mttf hours", "mean time to failure"],
    "for": ["forced outage rate", "efor", "eford"],
    "length": [
        *("miles", "length miles", "length mi", "line miles", "line length"),
        *("km", "length km"),
    ],
    **BRANCH_COLUMNS,
    **_GENERATOR_COLUMNS,
}
_HINT = "It needs the columns outages_per_year, repair_hours. MTTF or FOR can replace the first."
_KM_IN_A_MILE = 1.609344
_ROUNDING = 0.1
"""A FOR that is further than this share from what the row's other figures imply is pointed out."""


def read_element_rates(
    case: Case, *paths: str | os.PathLike[str], only: Kind | None = None
) -> Rates:
    """Rates over the branch rows and then the generator rows, and 0 for those out of service.

    Between them, the files and their sheets hold every live branch, every live generator, or both.
    With ``only``, they must hold that kind, and the other is left out.

    Rows name their branch by row, or by buses and circuit. With neither, or with parallel
    circuits and no circuit column, they are taken in the order of the case.

    A table with no rates may give the lengths of any lines.
    """
    labels, generators = element_labels(case), len(case.generators)
    per_year, hours = np.zeros(len(labels)), np.zeros(len(labels))
    listed: dict[int, Row] = {}
    measured: dict[int, Row] = {}
    notes: list[str] = []
    for path in paths:
        for table in read_tables(Path(path), _COLUMNS, _suffices, _HINT):
            _require_yearly(table)
            if not table.rows:
                raise InputError(f"{table.name}: has a header and no rows. Add the rates.")
            notes += table.warnings
            has_rates = "repair_hours" in table
            for element, row in _elements(table, case, only if has_rates else "branches", notes):
                if (
                    first := (listed if has_rates else measured).setdefault(element, row)
                ) is not row:
                    place = f"row {first.line}" if first.table is table else first.place
                    raise row.error(
                        f"{labels[element]} is already in {place}. Keep one of the two."
                    )
                if has_rates:
                    per_year[element], hours[element] = _figures(row)

    is_listed = np.isin(np.arange(len(labels)), list(listed))
    miles = np.full(len(labels), np.nan)
    miles[list(measured)] = list(map(_miles, measured.values()))
    rates = Rates(per_year, hours, (), generators, is_listed, miles if measured else None)
    if measured and is_listed[: len(case.branches)].any():
        notes.append("The branches have published rates, so their lengths are not used.")
    live = np.concatenate([case.live_branches, case.live_generators])
    names = " and ".join(Path(path).name for path in paths)
    for kind, members in ("branches", ~rates.is_generator), ("generators", rates.is_generator):
        expected = kind == only or is_listed[members].any()
        if expected and len(missing := np.flatnonzero(live & members & ~is_listed)):
            first_missing = labels[missing[0]].removeprefix("branch ")
            raise InputError(
                f"{names}: has no row for {len(missing)} of the {kind} in service in {case.name}, "
                f"first {first_missing}. Add them, with a rate of 0 for any that never fail."
            )
    return replace(rates.only(live), warnings=(*notes, *_disagreement(listed, rates)))


def _suffices(found: Collection[str]) -> bool:
    rated = any(key in found for key in ("outages_per_year", "mttf", "for"))
    return rated if "repair_hours" in found else "length" in found and not rated


def _miles(row: Row) -> float:
    """A length is in km unless its heading says miles. An empty cell, as of a transformer, is 0."""
    length = row.number("length") if row.text("length") else 0.0
    if not 0 <= length < 1e5:
        raise row.error(f"the length is {row.text('length')!r}. Give km or miles, from 0.")
    in_miles = re.search(r"mile|(\b|_)mi\b", row.table.heading("length"), re.IGNORECASE)
    return length if in_miles else length / _KM_IN_A_MILE


def _require_yearly(table: Table) -> None:
    heading = table.heading("outages_per_year")
    if re.search(r"%|km|mile|\bmi\b|hour|\bhr?\b|day|month", heading, re.IGNORECASE):
        raise InputError(
            f"{table.name}: {heading!r} is not in outages a year for a whole branch or unit. "
            "Convert it or, if it is the share of the time out, call it FOR."
        )


def _figures(row: Row) -> tuple[float, float]:
    """Outages for each year in service, and the hours that each lasts."""
    given = [key for key in ("outages_per_year", "mttf", "for") if key in row.table]
    source, repair = next(filter(row.text, given), given[0]), _hours(row, "repair_hours")
    if source == "outages_per_year":
        stated = rate = row.number(source)
    elif source == "mttf":  # Tables give 0 for a unit that never fails.
        stated = _hours(row, source)
        rate = HOURS_PER_YEAR / stated if stated else 0.0
    else:
        stated = _share_out(row)
        rate = HOURS_PER_YEAR * stated / (1 - stated) / repair if repair else 0.0
    if min(stated, repair) < 0 or (stated > 0 and repair == 0):
        raise row.error("needs a rate of 0 or more and, unless that is 0, a repair time above 0.")
    return rate, repair


def _hours(row: Row, key: str) -> float:
    return row.number(key) * (unit_in(row.table.heading(key)) or 3600) / 3600


def _share_out(row: Row) -> float:
    heading = row.table.heading("for")
    share = row.number("for", "%") / (100 if "%" in heading + row.text("for") else 1)
    if not 0 <= share < 1:
        raise row.error(
            f"{heading!r} is {row.text('for')!r}. Give the share of the time out, from 0 to below "
            "1. For percentages, put (%) in the header."
        )
    return share


def _disagreement(listed: dict[int, Row], rates: Rates) -> Iterator[str]:
    """A note on the rows whose FOR went unused, and is not what their other figures imply."""
    implied = rates.unavailability
    odd = [
        (row, implied[element])
        for element, row in listed.items()
        if row.text("for") and abs(_share_out(row) - implied[element]) > _ROUNDING * _share_out(row)
    ]
    for row, share in odd[:1]:
        yield (
            f"{row.place}: {row.table.heading('for')!r} is {row.text('for')}, but the row's other "
            f"figures give {share:.3g}, and they are used. {len(odd)} row(s) disagree like this."
        )


def _elements(
    table: Table, case: Case, only: Kind | None, notes: list[str]
) -> Iterator[tuple[int, Row]]:
    """The element of each row that is wanted. What a user should know is added to ``notes``."""
    rows: dict[Kind, list[Row]] = {"branches": [], "generators": []}
    for row in table.rows:
        rows[_kind(row, only)].append(row)
    for kind in rows:
        if only not in (None, kind) and rows[kind]:
            notes.append(f"{table.name}: its {len(rows[kind])} row(s) of {kind} are not used.")
            rows[kind] = []
    if rows["branches"]:
        branches, order = _branches(table, rows["branches"], case)
        notes += order
        yield from zip(branches, rows["branches"], strict=True)
    if rows["generators"] and simplified(table.heading("outages_per_year")) == "outagerate":
        raise InputError(
            f"{table.name}: for a generator, {table.heading('outages_per_year')!r} could be a "
            "count or a share of the time. Call it outages_per_year or FOR."
        )
    finder = GeneratorFinder(case)
    yield from ((len(case.branches) + _generator(row, finder), row) for row in rows["generators"])


def _kind(row: Row, only: Kind | None) -> Kind:
    """A column called just "row" numbers branches, unless something says generators."""
    bare = simplified(row.table.heading("row")) == "row"
    if row.text("from_bus") or row.text("to_bus") or (row.text("row") and not bare):
        return "branches"
    if any(map(row.text, ("generator", "unit_name", "bus"))):
        return "generators"
    return only or "branches"


def _generator(row: Row, finder: GeneratorFinder) -> int:
    """A name that the case knows comes first, since unit IDs may repeat at a bus."""
    number, name = row.text("generator") or row.text("row"), row.text("unit_name")
    bus, unit = row.text("bus"), row.text("unit_id")
    try:
        if (named := finder.labelled(name or number)) is not None:
            return finder.find(str(named + 1), bus, "")
        if not (number or bus):
            raise row.error(
                f"names no generator of the case{f' ({name!r} is not one)' * bool(name)}. "
                "Add a generator column with its row, or bus and unit_id columns."
            )
        return finder.find(number, bus, unit)
    except NoSuchBranch as reason:
        raise row.error(f"{reason}. Check that the rates are for this network.") from None


def _branches(table: Table, rows: list[Row], case: Case) -> tuple[list[int], list[str]]:
    """The branch of each row, and a note if that rests on their order."""
    finder = BranchFinder(case)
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
