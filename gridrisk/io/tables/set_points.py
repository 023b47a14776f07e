"""Anyone's dispatch, as a table of set-points. gridrisk's own ``generators.csv`` is one."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.validation import generator_label, some_of
from gridrisk.io.tables.conditions import GENERATOR, generator_rows, require_mw
from gridrisk.io.tables.table import Table, only, read_tables, switch

COLUMNS = {
    "generator": GENERATOR,
    "bus": ("bus number", "gen bus"),
    "unit_id": ("id", "machine id"),
    "p_mw": ("pg", "pgen", "p", "mw", "output", "output mw", "set point", "set point mw"),
    "vm_pu": ("vg", "vm", "vs", "vset", "voltage", "voltage pu"),
    "in_service": ("status",),
}
ROUNDING_MW = 0.01
_HINT = "It needs the columns generator and p_mw, and may have vm_pu."


def read_set_points(path: Path, case: Case) -> tuple[Case, Table]:
    """The case with the table's outputs, and its voltages and statuses where it has them."""
    table = only(read_tables(path, COLUMNS, _suffices, _HINT))
    require_mw(table, "p_mw")
    units, rows = case.generators, generator_rows(table, case)
    p_mw = np.where(units.pmin_mw == units.pmax_mw, units.pmax_mw, 0.0)
    vm_pu, running = units.vm_pu.copy(), units.in_service.copy()
    for unit, row in rows.items():
        p_mw[unit] = row.number("p_mw", "mw")
        if text := row.text("in_service"):
            if (is_on := switch(text)) is None:
                raise row.error(f"{table.heading('in_service')!r} is {text!r}. Write 1 or 0.")
            running[unit] = is_on
        elif not running[unit] and abs(p_mw[unit]) > ROUNDING_MW:
            raise row.error(
                f"{generator_label(case, unit)} gives {p_mw[unit]:g} MW, but is out of service in "
                f"{case.name}. Give it 0, or add a column in_service with 1 for it."
            )
        if running[unit] and row.text("vm_pu"):
            vm_pu[unit] = row.number("vm_pu")
            if not 0.5 <= vm_pu[unit] <= 1.5:
                raise row.error(f"the voltage is {vm_pu[unit]:g}. Give it in pu, such as 1.02.")

    case = replace(case, generators=replace(units, p_mw=p_mw, vm_pu=vm_pu, in_service=running))
    movable = np.flatnonzero(case.live_generators & (units.pmin_mw < units.pmax_mw)).tolist()
    if missing := [unit + 1 for unit in movable if unit not in rows]:
        raise InputError(
            f"{table.name}: has no set-point for generators {some_of(missing)}, which are in "
            "service. Add a row for each, with in_service 0 for any that is off."
        )
    return case, table


def _suffices(found: Collection[str]) -> bool:
    return "p_mw" in found and ("generator" in found or "bus" in found)
