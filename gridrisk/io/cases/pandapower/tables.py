"""A private, checked copy of a pandapower network, in the format of the installed version."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from pandapower.convert_format import convert_format

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError
from gridrisk.io.cases.pandapower.json_file import refuse_version_1

Net = Any
"""A ``pandapowerNet``: a dictionary of data frames, which are also its attributes."""

MAX_INDEX = 20_000_000
"""pandapower allocates look-up tables as long as the largest index."""

DEFAULT_VM_LIMITS = (0.9, 1.1)

ELEMENTS = (
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline", "shunt", "ward", "xward"),
    *("ext_grid", "gen", "sgen", "load", "storage", "motor", "asymmetric_load", "asymmetric_sgen"),
)
_OTHER_TABLES = (
    "poly_cost",
    "pwl_cost",
    "trafo_characteristic_table",
    "shunt_characteristic_table",
)
_UNSUPPORTED = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc")
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_DRAWING_COLUMNS = ("geo", "coords")
_QUANTITIES = re.compile(
    r"(min|max)_\w+_(mw|mvar|pu|percent)|tap2?_(step_\w+|pos|neutral)|leakage_\w+_ratio_hv"
)
"""Columns of numbers that an empty network does not have."""
_POWER = ("p_mw", "q_mvar", "scaling")
_NEEDED = {
    "bus": ("vn_kv",),
    "ext_grid": ("vm_pu",),
    "gen": ("p_mw", "vm_pu", "scaling"),
    **dict.fromkeys(("load", "sgen", "storage"), _POWER),
    "motor": ("pn_mech_mw", "loading_percent", "cos_phi", "efficiency_percent", "scaling"),
    "shunt": ("p_mw", "q_mvar", "step"),
    "ward": ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"),
    "xward": ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar", "vm_pu"),
    "dcline": ("p_mw",),
}
"""What a power flow needs of each element in service. Branches are checked in per unit."""
_NEVER_ZERO = ("vm_pu", "cos_phi", "efficiency_percent")


def checked_copy(source: Mapping[str, Any], name: str) -> Net:
    if not isinstance(source.get("bus"), pd.DataFrame) or source["bus"].empty:
        raise InputError(f"{name}: has no buses. Give a pandapower network with a bus table.")
    refuse_version_1(source, name)
    _refuse_unsupported(source, name)
    net = pandapower.create_empty_network(add_stdtypes=False)
    for setting in ("sn_mva", "f_hz"):
        net[setting] = float(source[setting])
        if not 0 < net[setting] < np.inf:
            raise InputError(f"{name}: {setting} is {net[setting]:g}. Make it positive.")
    net["version"] = str(source["version"])
    net["format_version"] = str(source.get("format_version", net["version"]))
    for table in (*ELEMENTS, *_OTHER_TABLES):
        if table in source and len(source[table]):
            net[table] = _typed_like(net.get(table), source[table])
    for table in ELEMENTS:
        _check_table(net, table, name)
    return convert_format(net)


def numbers(table: pd.DataFrame, column: str, default: float | Floats) -> Floats:
    """A column that may be absent, or blank in some rows."""
    values = np.full(len(table), np.nan)
    if column in table:
        values = pd.to_numeric(table[column]).to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def flags(table: pd.DataFrame, column: str, default: bool) -> Bools:
    return numbers(table, column, default) != 0


def names(table: pd.DataFrame) -> list[str]:
    given = table["name"] if "name" in table else [None] * len(table)
    return [str(name) if pd.api.types.is_scalar(name) and pd.notna(name) else "" for name in given]


def _typed_like(template: pd.DataFrame | None, table: pd.DataFrame) -> pd.DataFrame:
    """JSON forgets whether a column of blanks or of whole numbers held floats."""
    table = table.copy()
    for column in table.columns:
        kind = template[column].dtype.kind if template is not None and column in template else ""
        is_quantity = _QUANTITIES.fullmatch(str(column))
        if column in _DRAWING_COLUMNS:
            table[column] = None
        elif kind == "f" or is_quantity:
            table[column] = numbers(table, column, np.nan)
    return table


def _refuse_unsupported(source: Mapping[str, Any], name: str) -> None:
    for key in _UNSUPPORTED:
        table = source.get(key)
        if isinstance(table, pd.DataFrame) and (live := flags(table, "in_service", True)).any():
            raise InputError(
                f"{name}: {key} {table.index[live][0]} is in service, and gridrisk has no model of "
                "it. Take it out of service, or replace it with a shunt, impedance or dcline."
            )


def _check_table(net: Net, key: str, name: str) -> None:
    table = net[key]
    if not len(table):
        return
    index = table.index
    if index.dtype.kind not in "iu" or not index.is_unique or not index.min() >= 0:
        raise InputError(f"{name}: table {key} needs a distinct whole number as each row's index.")
    if index.max() > MAX_INDEX:
        raise InputError(
            f"{name}: {key} {index.max()} is past the largest index, {MAX_INDEX:,}. "
            "Renumber with pandapower's create_continuous_elements_index."
        )
    for column in table.columns.intersection(_BUS_COLUMNS):
        if (unknown := ~table[column].isin(net.bus.index)).any():
            raise InputError(
                f"{name}: {key} {index[unknown][0]}: {column} is {table[column][unknown].iloc[0]}. "
                "Name a bus that is in the bus table."
            )
        table[column] = table[column].astype(np.int64)
    status = "closed" if key == "switch" else "in_service"
    if (unclear := ~table[status].isin([True, False])).any():
        raise InputError(f"{name}: {key} {index[unclear][0]}: set {status} to true or false.")
    table[status] = table[status].astype(bool)
    for column in table.columns.intersection(_NEEDED.get(key, ())):
        blank = ~np.isfinite(numbers(table, column, np.nan))
        if (needed := blank & (table[status] | (key == "bus"))).any():
            raise InputError(f"{name}: {key} {index[needed][0]}: {column} is blank. Fill it in.")
        table.loc[blank, column] = 1 if column in _NEVER_ZERO else 0
