"""Small tables that adjust a case for one run: bus loads, participation factors and reserves."""

import re
from pathlib import Path

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.table import Row, Table, read_table

LOAD_COLUMNS = {
    "bus": ("bus_i", "bus number", "bus id", "node"),
    "load_mw": ("p_mw", "pd", "load", "mw", "p"),
    "load_mvar": ("q_mvar", "qd", "mvar", "q"),
}
FACTOR_COLUMNS = {
    "generator": ("row", "gen", "unit"),
    "factor": ("participation", "participation factor", "apf", "share", "weight"),
}
RESERVE_COLUMNS = {"generator": FACTOR_COLUMNS["generator"], "reserve_mw": ("reserve", "mw")}


def read_loads(path: Path, case: Case) -> tuple[dict[int, complex], Table]:
    """MW + j·Mvar by bus number. Without a Mvar column, each bus keeps its power factor."""
    table = read_table(path, LOAD_COLUMNS, optional=("load_mvar",))
    for key, unit in ("load_mw", "kw"), ("load_mvar", "kvar"):
        if unit in table.heading(key).lower():
            raise InputError(f"{table.name}: {table.heading(key)!r} is in {unit}. Use MW and Mvar.")
    place = {number: index for index, number in enumerate(case.buses.number.tolist())}
    loads: dict[int, complex] = {}
    for row in _rows(table):
        number = row.integer("bus")
        if number not in place:
            raise row.error(f"{case.name} has no bus {number}. Use the case's bus numbers.")
        if number in loads:
            raise row.error(f"bus {number} is listed twice. Keep one row for each bus.")
        mw = _finite(row, "load_mw")
        old_mw, old_mvar = case.buses.load_mw[place[number]], case.buses.load_mvar[place[number]]
        if "load_mvar" in table:
            loads[number] = complex(mw, _finite(row, "load_mvar"))
        else:
            loads[number] = complex(mw, old_mvar * mw / old_mw if old_mw else old_mvar)
    return loads, table


def read_participation(path: Path, case: Case) -> tuple[Floats, Table]:
    """A factor for each generator row, 0 for those not listed. They need not sum to 1."""
    table = read_table(path, FACTOR_COLUMNS)
    return _by_generator(table, "factor", case), table


def read_reserves(path: Path, case: Case) -> tuple[Floats, Table]:
    """MW for each generator row, 0 for those not listed."""
    table = read_table(path, RESERVE_COLUMNS)
    if re.search(r"kw|%|percent", heading := table.heading("reserve_mw"), re.I):
        raise InputError(f"{table.name}: {heading!r} is not in MW. Give each reserve in MW.")
    return _by_generator(table, "reserve_mw", case), table


def _by_generator(table: Table, key: str, case: Case) -> Floats:
    count = len(case.generators)
    values = np.full(count, np.nan)
    for row in _rows(table):
        generator, value = row.integer("generator"), _finite(row, key)
        if not 1 <= generator <= count:
            raise row.error(f"{case.name} has no generator {generator}. Use rows 1 to {count}.")
        if not np.isnan(values[generator - 1]):
            raise row.error(f"generator {generator} is listed twice. Keep one row for each.")
        if value < 0:
            raise row.error(f"the {key.removesuffix('_mw')} is {value:g}. Give 0 or more.")
        values[generator - 1] = value
    return np.nan_to_num(values)


def _rows(table: Table) -> list[Row]:
    if not table.rows:
        raise InputError(f"{table.name}: has a header and no rows. Add the rows, or drop the flag.")
    return table.rows


def _finite(row: Row, key: str) -> float:
    if not np.isfinite(value := row.number(key)):
        raise row.error(f"{row.table.heading(key)!r} is {value}. Put a finite number there.")
    return value
