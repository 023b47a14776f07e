"""Generator costs from a file of their own: a table, or a GO Competition ``.rop``."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case, Cost, CostsFile
from gridrisk.grid.costs import piecewise_cost, polynomial_cost
from gridrisk.grid.validation import generator_label, some_of
from gridrisk.io.cases.psse.records import Record
from gridrisk.io.cases.psse.rop import rop_costs
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.table import MAX_BYTES, Row, Table, only, read_tables

_COLUMNS = {
    "row": ["generator row", "gen row", "generator", "gen"],
    "bus": ["bus number", "bus no", "bus id", "bus num", "gen bus"],
    "unit_id": ["id", "unit", "machine id", "gen id", "generator id"],
    "p_mw": ["mw", "output mw", "output", "p"],
    "cost_per_hour": ["cost per h", "cost $/h", "cost $/hr", "hourly cost", "total cost"],
    "c2": ["quadratic", "quadratic cost", "cost per mw2", "cp2_eur_per_mw2"],
    "c1": [
        *("linear", "linear cost", "marginal cost", "variable cost", "cost per mwh"),
        *("cp1_eur_per_mw", "price", "cost"),
    ],
    "c0": ["constant", "constant cost", "no load cost", "fixed cost", "cp0_eur"],
}
_TERMS = ("c0", "c1", "c2")
_HINT = (
    "It needs the columns bus and unit_id, or row; and c1 in $/MWh, with c0 and c2 if any, "
    "or else p_mw and cost_per_hour."
)
_OTHER_UNITS = re.compile(
    r"\b(kwh?|gwh?|p\.?u|(mm|m)?btu|gj|cents?|ct|thousands?|000s?|keur|kusd)\b|k[$€£]|[$€£]k|¢",
    re.IGNORECASE,
)

_Priced = dict[int, tuple[Row | Record, Cost]]
"""For each generator row, where the file gives its cost, and the cost."""


def with_costs(case: Case, path: Path) -> Case:
    """The case with the file's costs for active power, in place of any that it had."""
    units = case.generators
    read = _from_rop if path.suffix.lower() == ".rop" else _from_table
    priced, sha256, notes = read(path, _UnitFinder(case))
    for row, (source, cost) in priced.items():
        if cost.fault and case.live_generators[row]:
            raise source.error(f"the cost of {generator_label(case, row)} {cost.fault}")

    produces = case.live_generators & ((units.pmin_mw != 0) | (units.pmax_mw != 0))
    if missing := [row for row in np.flatnonzero(produces).tolist() if row not in priced]:
        raise InputError(
            f"{path.name}: has no cost for {len(missing)} of the generators in service in "
            f"{case.name}, first {generator_label(case, missing[0])}. Add them, with a cost of 0 "
            "for any that run for nothing."
        )
    if units.cost is not None:
        notes.append(f"The costs in {path.name} replace the case's own.")
    costs = tuple(priced[row][1] if row in priced else Cost() for row in range(len(units)))
    return replace(
        case,
        generators=replace(units, cost=costs),
        warnings=(*case.warnings, *notes),
        costs_file=CostsFile(path.name, sha256),
    )


class _UnitFinder:
    """Where a case has no unit IDs, the units at a bus are 1, 2, ... in the order of their rows."""

    def __init__(self, case: Case) -> None:
        self.case, self.resolver = case, Resolver(case)
        units = case.generators
        self._position = {n: at for at, n in enumerate(case.buses.number.tolist())}
        self._position |= dict(case.buses.joined)
        self._at: dict[int, dict[int, str]] = defaultdict(dict)
        for row, bus in enumerate(units.bus.tolist()):
            self._at[bus][row] = (
                units.unit_id[row] if units.unit_id else str(len(self._at[bus]) + 1)
            )

    def candidates(self, source: Row | Record, bus: int, unit_id: str) -> list[int]:
        """The generator rows at a bus that have this ID; with no ID, all of them."""
        here = self._at.get(self._position.get(bus, -1))
        if not here:
            raise source.error(
                f"{self.case.name} has no generator at bus {bus}. "
                "Check that the costs are for this case."
            )
        if not (wanted := unit_id.strip("'\" ")):
            return list(here)
        for spelling in (str.upper, _as_a_spreadsheet_shows):
            if rows := [row for row, own in here.items() if spelling(own) == spelling(wanted)]:
                return rows
        raise source.error(
            f"bus {bus} has no unit {wanted!r}. Name one of {some_of(list(here.values()), 10)}."
        )

    def find(self, source: Row | Record, bus: int, unit_id: str) -> int:
        first, *others = rows = self.candidates(source, bus, unit_id)
        if others:
            raise source.error(
                f"could be any of generators {some_of([row + 1 for row in rows])}, at bus {bus}. "
                "Give each a unit ID of its own, or name it in a column called row."
            )
        return first


def _as_a_spreadsheet_shows(unit_id: str) -> str:
    """Spreadsheets turn ``01`` into ``1``, and may add ``.0``."""
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", unit_id)
    return number[1] if number else unit_id.upper()


def _from_rop(path: Path, finder: _UnitFinder) -> tuple[_Priced, str, list[str]]:
    data = read_bytes(path, MAX_BYTES)
    priced: _Priced = {}
    for unit, cost in rop_costs(decode(data, path.name), path.name):
        row = finder.find(unit, unit.integer("BUS"), unit.text("GENID", "1"))
        if row in priced:
            raise unit.error(f"this unit is already in line {priced[row][0].line}. Keep one.")
        priced[row] = unit, cost
    return priced, hashlib.sha256(data).hexdigest(), []


def _from_table(path: Path, finder: _UnitFinder) -> tuple[_Priced, str, list[str]]:
    table = only(read_tables(path, _COLUMNS, _suffices, _HINT))
    _require_plain_units(table)
    rows_of = defaultdict(list)
    for row in table.rows:
        rows_of[_generator(row, finder)].append(row)
    priced: _Priced = {unit: (rows[0], _cost(rows)) for unit, rows in rows_of.items()}

    notes = list(table.warnings)
    used = {at for key, at in table.columns.items() if key != "p_mw" or "cost_per_hour" in table}
    if unused := [repr(text) for at, text in enumerate(table.header) if text and at not in used]:
        notes.append(f"{table.name}: these columns are not used: {some_of(unused, shown=10)}.")
    return priced, table.sha256, notes


def _suffices(found: Collection[str]) -> bool:
    has_cost = "c1" in found or ("p_mw" in found and "cost_per_hour" in found)
    return has_cost and ("row" in found or "bus" in found)


def _require_plain_units(table: Table) -> None:
    """A heading is recognised whatever it has in brackets, which may be another unit."""
    per_hour, per_mwh = r"(/|per)\s*(h|hr|hour)\b", r"mw"
    wrong = {"c1": rf"^(?!.*{per_mwh}).*{per_hour}", "c0": per_mwh, "cost_per_hour": per_mwh}
    for key in (*_TERMS, "cost_per_hour", *["p_mw"] * ("cost_per_hour" in table)):
        heading = table.heading(key)
        if _OTHER_UNITS.search(heading) or (
            key in wrong and re.search(wrong[key], heading.lower())
        ):
            raise InputError(
                f"{table.name}: {heading!r} is not in the units of {key}. Give output in MW, c0 "
                "and cost_per_hour in $/h, c1 in $/MWh and c2 in $/MW²h."
            )


def _generator(row: Row, finder: _UnitFinder) -> int:
    """A row that names its generator in both ways must agree with itself."""
    case = finder.case
    has_bus = bool(row.text("bus"))
    if "bus" in row.table and not (row.text("row") and (not has_bus or _is_numbered(row))):
        return finder.find(row, row.integer("bus"), row.text("unit_id"))
    unit = finder.resolver.generator(row.text("row"), row.place)
    if has_bus and unit not in finder.candidates(row, row.integer("bus"), row.text("unit_id")):
        raise row.error(
            f"names {generator_label(case, unit)} by row, and another by bus and unit ID. "
            "Correct one."
        )
    return unit


def _is_numbered(row: Row) -> bool:
    """Beside a bus, a column called ``generator`` may hold names."""
    return not any(map(str.isalpha, row.text("row")))


def _cost(rows: Sequence[Row]) -> Cost:
    """A polynomial in one row, or a piecewise-linear curve with a row for each point."""
    first, *others = rows
    points = [row for row in rows if row.text("cost_per_hour") or "c1" not in row.table]
    if not points:
        if others:
            raise others[0].error(
                f"this generator is already in row {first.line}. Keep one of the two, or for the "
                "points of a curve call the columns p_mw and cost_per_hour."
            )
        return polynomial_cost(
            [first.number(term) if first.text(term) or term == "c1" else 0.0 for term in _TERMS]
        )
    if mixed := [row for row in rows if any(map(row.text, _TERMS))]:
        raise mixed[0].error(
            f"this generator has both terms and {first.table.heading('cost_per_hour')!r}. "
            "Keep one, and call a cost at no load c0."
        )
    if not others:
        raise first.error("is this generator's only point. Give a curve two or more, a row each.")
    return piecewise_cost(sorted((row.number("p_mw"), row.number("cost_per_hour")) for row in rows))
