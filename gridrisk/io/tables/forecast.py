"""A forecast's table: an area, a branch or a generator, a factor, and perhaps a start and end."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gridrisk.arrays import Ints
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.branch_names import (
    BRANCH_COLUMNS,
    BranchFinder,
    GeneratorFinder,
    NoSuchBranch,
    UnknownName,
    name_key,
    whole_number,
)
from gridrisk.io.tables.table import Row, Table, only, read_tables
from gridrisk.io.tables.times import BadTime, since_1900
from gridrisk.outages.forecast import Spell

COLUMNS = {
    "factor": ["multiplier", "multiple", "rate factor"],
    "area": ["area number", "area no"],
    "generator": ["generator row", "gen", "unit"],
    "start": ["start time", "begin", "valid from"],
    "end": ["end time", "until", "valid to"],
    **BRANCH_COLUMNS,
}
MOST_FACTOR = 1e6
_TARGETS = {"area", "row", "from_bus", "generator"}
_HINT = "It needs the columns factor, and area or branch."


def read_forecast(
    path: Path, case: Case, instant: Callable[[str], int]
) -> tuple[tuple[Spell, ...], Table]:
    """``instant`` reads a time, or raises `BadTime`."""
    table = only(
        read_tables(path, COLUMNS, lambda got: "factor" in got and bool(_TARGETS & {*got}), _HINT)
    )
    if not table.rows:
        raise InputError(f"{table.name}: has a header and no rows. Add the rows, or drop the flag.")
    finders, spells = (BranchFinder(case), GeneratorFinder(case)), []
    for row in table.rows:
        if not 0 <= (factor := row.number("factor")) <= MOST_FACTOR:
            raise row.error(
                f"the factor is {row.text('factor')!r}. Give a multiple of the usual rate, from 0 "
                f"to {MOST_FACTOR:,.0f}."
            )
        start, end = _time(row, "start", instant, -math.inf), _time(row, "end", instant, math.inf)
        if end <= start:
            raise row.error("the end is not after the start. Correct one of them.")
        spells.append(
            Spell(_elements(row, case, *finders), factor, bool(row.text("area")), start, end)
        )
    return tuple(spells), table


def _time(row: Row, key: str, instant: Callable[[str], int], absent: float) -> float:
    if not (text := row.text(key)):
        return absent
    try:
        return instant(since_1900(text) if row.table.from_1904 else text)
    except BadTime as reason:
        raise row.error(f"{text!r} {reason}.") from None


def _elements(row: Row, case: Case, branches: BranchFinder, units: GeneratorFinder) -> Ints:
    branch = [row.text(key) for key in ("row", "from_bus", "to_bus", "circuit")]
    area, unit = row.text("area"), row.text("generator")
    if bool(area) + any(branch) + bool(unit) != 1:
        raise row.error("must name one area, one branch or one generator. Give each its own row.")
    if area:
        return _in_area(row, case)
    try:
        if unit:
            named = units.labelled(unit)
            found = units.find(unit, "", "") if named is None else named
            return np.array([len(case.branches) + found])
        return np.array(branches.find_whole(*branch))
    except UnknownName:
        names = map(name_key, case.branches.name or ())
        if len(rows := [k for k, name in enumerate(names) if name == name_key(branch[0])]) == 1:
            return np.array(rows)
        raise row.error(
            f"{branch[0]!r} is not one branch of {case.name}. Give its row, or its buses as 8-9."
        ) from None
    except NoSuchBranch as reason:
        raise row.error(f"{reason}. Check that the forecast is for this network.") from None


def _in_area(row: Row, case: Case) -> Ints:
    """The branches with either end in it."""
    if (areas := case.buses.area) is None:
        raise row.error(f"{case.name} has no areas. Name the branches instead.")
    inside = areas == whole_number(row.text("area"))
    if not inside.any():
        known = [f"{area:g}" for area in np.unique(areas)]
        raise row.error(
            f"{case.name} has no area {row.text('area')!r}. "
            f"Use one of {', '.join(known[:12])}{'…' * (len(known) > 12)}."
        )
    return np.flatnonzero(inside[case.branches.from_bus] | inside[case.branches.to_bus])
