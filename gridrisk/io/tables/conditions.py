"""Small tables that adjust a case for one run: bus loads, participation factors and reserves."""

import re
from pathlib import Path

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.cases.psse.inl import inl_factors
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.table import MAX_BYTES, Row, Table, read_table

LOAD_COLUMNS = {
    "bus": ("bus_i", "bus number", "bus id", "node"),
    "load_mw": ("p_mw", "pd", "load", "mw", "p"),
    "load_mvar": ("q_mvar", "qd", "mvar", "q"),
}
GENERATOR = ("row", "gen", "unit", "gen uid", "generator name", "unit name", "name")
FACTOR_COLUMNS = {
    "generator": GENERATOR,
    "factor": ("participation", "participation factor", "apf", "share", "weight"),
}
RESERVE_COLUMNS = {"generator": GENERATOR, "reserve_mw": ("reserve", "mw")}
OTHER_UNITS = re.compile(r"(?<![a-z])([kg]wh?|[km]var|p\.?u|percent)(?![a-z])|%", re.IGNORECASE)


def read_loads(path: Path, case: Case) -> tuple[dict[int, complex], Table]:
    """MW + j·Mvar by bus number. Without a Mvar column, each bus keeps its power factor."""
    table = read_table(path, LOAD_COLUMNS, optional=("load_mvar",))
    for key, unit in ("load_mw", "kw"), ("load_mvar", "kvar"):
        if unit in table.heading(key).lower():
            raise InputError(f"{table.name}: {table.heading(key)!r} is in {unit}. Use MW and Mvar.")
    place = {number: index for index, number in enumerate(case.buses.number.tolist())}
    loads: dict[int, complex] = {}
    for row in filled_rows(table):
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
    if path.suffix.lower() == ".inl":
        data = read_bytes(path, MAX_BYTES)
        factors, notes = inl_factors(decode(data, path.name), path.name, case)
        return factors, Table.of_text(path.name, data, notes)
    table = read_table(path, FACTOR_COLUMNS)
    return _by_generator(table, "factor", case), table


def read_reserves(path: Path, case: Case) -> tuple[Floats, Table]:
    """MW for each generator row, 0 for those not listed."""
    table = read_table(path, RESERVE_COLUMNS)
    if re.search(r"kw|%|percent", heading := table.heading("reserve_mw"), re.I):
        raise InputError(f"{table.name}: {heading!r} is not in MW. Give each reserve in MW.")
    return _by_generator(table, "reserve_mw", case), table


def generator_rows(table: Table, case: Case) -> dict[int, Row]:
    """The table's one row for each generator that it names, by the generator's 0-based row."""
    resolver, rows = Resolver(case), dict[int, Row]()
    for row in filled_rows(table):
        token, bus, unit_id = row.text("generator"), row.text("bus"), row.text("unit_id")
        if bus and table.heading("generator").lower() == "unit" and not unit_id:
            token, unit_id = "", token
        generator = resolver.generator(token, row.place, bus, unit_id)
        if rows.setdefault(generator, row) is not row:
            raise row.error(f"generator {generator + 1} is listed twice. Keep one row for each.")
    return rows


def require_mw(table: Table, *keys: str) -> None:
    """A heading is recognised whatever it has in brackets, which may be another unit."""
    for heading in map(table.heading, keys):
        if OTHER_UNITS.search(heading):
            raise InputError(f"{table.name}: {heading!r} is in another unit. Use MW and MWh.")


def _by_generator(table: Table, key: str, case: Case) -> Floats:
    values = np.zeros(len(case.generators))
    for generator, row in generator_rows(table, case).items():
        values[generator] = value = _finite(row, key)
        if value < 0:
            raise row.error(f"the {key.removesuffix('_mw')} is {value:g}. Give 0 or more.")
    return values


def filled_rows(table: Table) -> list[Row]:
    if not table.rows:
        raise InputError(f"{table.name}: has a header and no rows. Add the rows, or drop the flag.")
    return table.rows


def _finite(row: Row, key: str) -> float:
    if not np.isfinite(value := row.number(key)):
        raise row.error(f"{row.table.heading(key)!r} is {value}. Put a finite number there.")
    return value
