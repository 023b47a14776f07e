"""Small tables that adjust a case for one run: new bus loads, and participation factors."""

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
    table, count = read_table(path, FACTOR_COLUMNS), len(case.generators)
    factors = np.full(count, np.nan)
    for row in _rows(table):
        generator, factor = row.integer("generator"), _finite(row, "factor")
        if not 1 <= generator <= count:
            raise row.error(f"{case.name} has no generator {generator}. Use rows 1 to {count}.")
        if not np.isnan(factors[generator - 1]):
            raise row.error(f"generator {generator} is listed twice. Keep one row for each.")
        if factor < 0:
            raise row.error(f"the factor is {factor:g}. Give 0 or more.")
        factors[generator - 1] = factor
    return np.nan_to_num(factors), table


def _rows(table: Table) -> list[Row]:
    if not table.rows:
        raise InputError(f"{table.name}: has a header and no rows. Add the rows, or drop the flag.")
    return table.rows


def _finite(row: Row, key: str) -> float:
    if not np.isfinite(value := row.number(key)):
        raise row.error(f"{row.table.heading(key)!r} is {value}. Put a finite number there.")
    return value
