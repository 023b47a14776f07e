"""The tables of the lost-load penalty: each bus's value of lost load, and switchable shunts."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.conditions import LOAD_COLUMNS
from gridrisk.io.tables.table import Row, Table, read_table

VOLL_COLUMNS = {
    "bus": LOAD_COLUMNS["bus"],
    "voll": ("value of lost load", "voll_per_mwh", "price", "value"),
}
SHUNT_COLUMNS = {
    "bus": LOAD_COLUMNS["bus"],
    "min_mvar": ("shunt_min_mvar", "min", "qmin", "bmin", "minimum"),
    "max_mvar": ("shunt_max_mvar", "max", "qmax", "bmax", "maximum"),
}


def read_voll(path: Path, case: Case) -> tuple[float, Floats, Table]:
    """The general value in $/MWh, and each bus's.

    The general one is that of the row with no bus, or else the mean over the load.
    """
    table = read_table(path, VOLL_COLUMNS)
    _refuse_unit(table, "voll", "kwh", "$/MWh")
    values, rest = np.full(len(case.buses), np.nan), None
    for row, bus in _by_bus(table, case):
        if not 0 < (value := row.number("voll")) < math.inf:
            raise row.error(f"the value of lost load is {value:g}. Give a price above 0, in $/MWh.")
        if bus is not None:
            values[bus] = np.fmax(values[bus], value)  # Joined buses cannot be shed apart.
        elif rest is None:
            rest = value
        else:
            raise row.error("a second row has no bus. Keep one, for all the buses not listed.")
    if rest is None:
        load, listed = case.buses.load_mw.clip(0) * case.live_buses, ~np.isnan(values)
        if len(missing := case.buses.number[(load > 0) & ~listed]):
            more = f" and {len(missing) - 1} more with load" * (len(missing) > 1)
            raise InputError(
                f"{table.name}: has no value for bus {missing[0]}{more}. "
                "Add a row with no bus, which gives the rest."
            )
        rest = float(np.average(values[listed], weights=load[listed] if load.any() else None))
    return rest, np.where(np.isnan(values), rest, values), table


def read_shunts(path: Path, case: Case) -> tuple[Floats, Table]:
    """A row of the least and one of the most Mvar at 1 pu that each bus can switch in, or NaN."""
    table = read_table(path, SHUNT_COLUMNS)
    for key in "min_mvar", "max_mvar":
        _refuse_unit(table, key, "kvar", "Mvar")
    ranges = np.full((2, len(case.buses)), np.nan)
    for row, bus in _by_bus(table, case):
        if bus is None:
            raise row.error("names no bus. Give the bus of the shunt.")
        low, high = row.number("min_mvar"), row.number("max_mvar")
        if not (math.isfinite(low) and math.isfinite(high)):
            raise row.error(f"the range is {low:g} to {high:g} Mvar. Give finite numbers.")
        if low > high:
            raise row.error(f"min_mvar is {low:g}, above max_mvar at {high:g}. Swap them.")
        ranges[:, bus] = np.nan_to_num(ranges[:, bus]) + np.array([low, high])
    return ranges, table


def _refuse_unit(table: Table, key: str, wrong: str, right: str) -> None:
    if re.search(wrong, heading := table.heading(key), re.I):
        raise InputError(f"{table.name}: {heading!r} is not in {right}. Give it in {right}.")


def _by_bus(table: Table, case: Case) -> Iterator[tuple[Row, int | None]]:
    """Each row with the position of its bus, which it gives by number or by name."""
    if not (rows := table.rows):
        raise InputError(f"{table.name}: has a header and no rows. Add the rows, or drop the flag.")
    places = {number: k for k, number in enumerate(case.buses.number.tolist())}
    places, seen = dict(case.buses.joined) | places, set[int]()
    names = [name.strip().casefold() for name in case.buses.name]
    for row in rows:
        row.require_fit()
        if not (text := row.text("bus")):
            yield row, None
            continue
        if re.fullmatch(r"[-+\d.,\s]+", text) or text.casefold() not in names:
            number = row.integer("bus")
        elif names.count(text.casefold()) > 1:
            raise row.error(f"several buses are named {text!r}. Use the bus's number.")
        else:
            number = int(case.buses.number[names.index(text.casefold())])
        if number not in places:
            raise row.error(f"{case.name} has no bus {number}. Use the case's bus numbers.")
        if number in seen:
            raise row.error(f"bus {number} is listed twice. Keep one row for each bus.")
        seen.add(number)
        yield row, places[number]
