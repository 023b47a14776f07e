"""Each unit's ramp limit, from a table. RTS-GMLC's ``gen.csv`` is one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import RAMP_MINUTES, Case
from gridrisk.grid.ramps import Ramps
from gridrisk.grid.validation import some_of
from gridrisk.io.tables.conditions import GENERATOR, generator_rows, require_mw
from gridrisk.io.tables.table import Table, read_table

_PER = {"min": 1, "minute": 1, "h": 60, "hr": 60, "hour": 60}
_RATES = [
    f"{ramp} mw {per}{unit}"
    for ramp in ("ramp", "ramp rate")
    for per in ("", "per ")
    for unit in _PER
]
COLUMNS = {"generator": GENERATOR, "ramp_mw": ("ramp", "ramp limit", *_RATES, "ramp rate", "mw")}


def read_ramps(path: Path, case: Case, exempt: Sequence[int] = ()) -> tuple[Ramps, Table]:
    """MW between two dispatches, or a rate if the heading says so.

    Other units have no limit. That is worth a warning, unless they are ``exempt`` from ramps.
    """
    table = read_table(path, COLUMNS)
    require_mw(table, "ramp_mw")
    rows, limits = generator_rows(table, case), np.full(len(case.generators), np.inf)
    for unit, row in rows.items():
        if row.text("ramp_mw").lower() not in ("", "inf"):
            limits[unit] = row.number("ramp_mw", "mw")
        if limits[unit] < 0:
            raise row.error(f"the ramp is {limits[unit]:g}. Give 0 or more.")

    units = case.generators
    free = case.live_generators & (units.pmin_mw < units.pmax_mw) & np.isinf(limits)
    free[list(exempt)] = False
    if free.any():
        listed = some_of((np.flatnonzero(free) + 1).tolist())
        note = f"{table.name}: gives no ramp for generators {listed}. Such a unit has no limit."
        table = replace(table, warnings=(*table.warnings, note))
    timed = np.full((len(units), len(RAMP_MINUTES)), np.inf)
    per = re.search(rf"(\d*) ?({'|'.join(_PER)})s?\W*$", table.heading("ramp_mw").lower())
    if not per and "rate" in table.heading("ramp_mw").lower():
        raise InputError(
            f"{table.name}: {table.heading('ramp_mw')!r} does not say over what time. "
            "Call it ramp_mw, Ramp (MW/min) or Ramp (MW/h)."
        )
    if not per:
        return Ramps(limits, timed), table
    timed[:, 0] = limits * RAMP_MINUTES[0] / (_PER[per[2]] * (int(per[1] or 1) or 1))
    return Ramps(np.full(len(units), np.inf), timed), table
