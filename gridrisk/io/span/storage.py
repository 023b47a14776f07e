"""The table of storage units, and whether each can end with the energy that it asks for."""

import math
from collections.abc import Sequence
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.span import Period, Storage
from gridrisk.grid.validation import generator_label
from gridrisk.io.tables import times
from gridrisk.io.tables.conditions import GENERATOR, generator_rows, require_mw
from gridrisk.io.tables.table import Row, Table, read_table

COLUMNS = {
    "generator": GENERATOR,
    "energy_mwh": ("energy", "capacity mwh", "mwh"),
    "initial_mwh": ("initial", "initial energy", "start mwh"),
    "final_mwh": ("final", "final energy", "end mwh"),
    "charge_mw": ("charge", "charging mw"),
    "discharge_mw": ("discharge", "discharging mw"),
    "efficiency": ("efficiency each way", "one way efficiency"),
}
ROUNDING_MWH = 1e-6


def read_storage(path: Path, case: Case) -> tuple[tuple[Storage, ...], Table]:
    """Every column must be there, so that a misspelt one is not taken for a default."""
    table = read_table(path, COLUMNS)
    require_mw(table, *(key for key in COLUMNS if "_mw" in key))
    if "round" in (heading := table.heading("efficiency")).lower():
        raise InputError(f"{table.name}: {heading!r} is not each way. Give its square root.")
    rows = sorted(generator_rows(table, case).items())
    return tuple(_storage(generator, row) for generator, row in rows), table


def _storage(generator: int, row: Row) -> Storage:
    amounts = {key: row.number(key, "mwh?") for key in COLUMNS if "_mw" in key and row.text(key)}
    for key in COLUMNS:
        if "_mw" in key and key != "final_mwh" and key not in amounts:
            raise row.error(f"{row.table.heading(key)!r} is empty. Put a number there.")
    amounts.setdefault("final_mwh", amounts["initial_mwh"])
    for key, amount in amounts.items():
        if amount < 0:
            raise row.error(f"{key} is {amount:g}. Give 0 or more.")
        if key.endswith("_mwh") and amount > amounts["energy_mwh"]:
            raise row.error(f"{key} is {amount:g}, which is more than energy_mwh. Correct one.")
    efficiency = row.number("efficiency", "%")
    in_percent = row.text("efficiency").endswith("%") or (
        "%" in row.table.heading("efficiency") and efficiency > 1
    )
    efficiency /= 100 if in_percent else 1
    if not 0 < efficiency <= 1:
        raise row.error(f"the efficiency is {row.text('efficiency')}. Write it as 0.92 or 92%.")
    return Storage(generator, efficiency=efficiency, **amounts)


def require_reachable(unit: Storage, periods: Sequence[Period], file: str) -> None:
    """Going by the unit's own limits. The grid may allow less."""
    subject = f"{file}: {generator_label(periods[0].case, unit.generator)}"
    least = most = unit.initial_mwh
    for period in periods:
        units = period.case.generators
        if period.case.live_generators[unit.generator]:
            least = max(least + unit.gain_mwh(units.pmax_mw[unit.generator], period.hours), 0)
            most += unit.gain_mwh(units.pmin_mw[unit.generator], period.hours)
            most = min(most, unit.energy_mwh)
        if least > most + ROUNDING_MWH:
            raise InputError(
                f"{subject} is {'empty' if math.isclose(least, 0) else 'full'} before it has kept "
                f"to its fixed output at {times.show_moment(period.time)}. Correct that series."
            )
    if not least - ROUNDING_MWH <= unit.final_mwh <= most + ROUNDING_MWH:
        raise InputError(
            f"{subject} cannot reach its final energy of {unit.final_mwh:g} MWh from "
            f"{unit.initial_mwh:g} MWh in this span. Give a final_mwh from {least:.6g} to "
            f"{most:.6g}."
        )
