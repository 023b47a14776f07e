"""What MATPOWER's tables mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.errors import InputError
from gridrisk.grid.case import Branches, Buses, Case, Cost, DcLine, Generators, Interfaces
from gridrisk.grid.costs import piecewise_cost, polynomial_cost
from gridrisk.grid.validation import some_of
from gridrisk.io.cases import limits
from gridrisk.io.cases.matpower.matlab.values import Cell, Value

COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "if.map": "interface branch",
    "if.lims": "interface min max",
}
PIECEWISE, POLYNOMIAL = 1, 2

_HUGE = 1e15
"""A value this large is a mistake, unless it is a limit."""
_KNOWN_FIELDS = {*COLUMNS, "version", "baseMVA", "areas", "gentype", "genfuel", "if"}
_KNOWN_FIELDS |= {"bus_name", "gen_name", "branch_name"}


def case_from_variables(variables: Mapping[str, Value], name: str) -> Case:
    """The case among the variables of a ``.m`` or ``.mat`` file."""
    fields = _case_fields(variables, name)
    buses = _buses(_Table.of(fields, "bus", name), _names(fields, "bus"))
    gen = _Table.of(fields, "gen", name)
    case = Case(
        name,
        _base_mva(fields, name),
        buses,
        _generators(gen, _Table.of(fields, "gencost", name, optional=True), buses, fields),
        _branches(_branch_table(fields, name), buses, _names(fields, "branch")),
        _dc_lines(_Table.of(fields, "dcline", name, optional=True), buses),
    )
    interfaces, notes = _interfaces(fields.get("if"), case)
    return replace(case, interfaces=interfaces, warnings=(*_left_out(case, fields), *notes))


def cost_from_row(row: Sequence[float]) -> Cost:
    """One row of ``gencost``, without its padding."""
    if row[0] == PIECEWISE:
        cost = piecewise_cost(list(zip(row[4::2], row[5::2], strict=True)))
    else:
        cost = polynomial_cost(row[:3:-1])
    return replace(cost, gencost_row=tuple(row))


@dataclass(frozen=True)
class _Table:
    """A matrix whose columns are fetched by name, and checked as they are."""

    file: str
    title: str
    values: Floats

    @classmethod
    def of(
        cls,
        fields: Mapping[str, Value],
        title: str,
        file: str,
        optional: bool = False,
        least_width: int | None = None,
    ) -> "_Table":
        columns = COLUMNS[title].split()[:least_width]
        values = fields.get(title, np.empty((0, 0)) if optional else None)
        if not isinstance(values, np.ndarray):
            raise InputError(
                f"{file}: has no matrix mpc.{title}. "
                "Add it, or copy the file again if it was cut short."
            )
        if not values.size:
            return cls(file, title, np.empty((0, len(COLUMNS[title].split()))))
        if values.shape[1] < len(columns):
            raise InputError(
                f"{file}: mpc.{title} has {values.shape[1]} columns. "
                f"Give it these {len(columns)}: {' '.join(columns)}."
            )
        return cls(file, title, values.astype(np.float64, copy=False))

    def __len__(self) -> int:
        return len(self.values)

    def raw(self, column: str) -> Floats:
        return self.values[:, COLUMNS[self.title].split().index(column)].copy()

    def finite(self, column: str) -> Floats:
        values = self.raw(column)
        self.require(np.abs(values) < _HUGE, column, "Write an ordinary, finite number")
        return values

    def limit(self, column: str) -> Floats:
        values = self.raw(column)
        self.require(~np.isnan(values), column, "Write a number, or Inf or -Inf for no limit")
        return limits.limit(values)

    def choice(self, column: str, allowed: Sequence[int]) -> Ints:
        values = self.raw(column)
        self.require(np.isin(values, allowed), column, f"Write one of {some_of(allowed)}")
        return values.astype(np.int64)

    def bus_positions(self, column: str, buses: Buses) -> Ints:
        numbers, order = self.raw(column), np.argsort(buses.number)
        positions = order[np.searchsorted(buses.number[order], numbers).clip(max=len(order) - 1)]
        self.require(buses.number[positions] == numbers, column, "Name a bus that is in mpc.bus")
        return positions

    def require(self, valid: Bools, column: str, mend: str) -> None:
        if not valid.all():
            row = int(np.argmin(valid))
            self.refuse(row, f"{column} is {self.raw(column)[row]:.12g}. {mend}.")

    def refuse(self, row: int, message: str) -> NoReturn:
        raise InputError(f"{self.file}: mpc.{self.title} row {row + 1}: {message}")


def _case_fields(variables: Mapping[str, Value], name: str) -> Mapping[str, Value]:
    """Version 2 keeps its tables in a struct; version 1 has a variable for each."""
    structs = {key: v for key, v in variables.items() if isinstance(v, dict) and "bus" in v}
    if "mpc" in structs:
        return structs["mpc"]
    if len(structs) > 1:
        raise InputError(
            f"{name}: holds several cases ({some_of(list(structs))}). Call the one to use mpc."
        )
    if structs:
        return next(iter(structs.values()))
    if "bus" in variables:
        return {key: value for key, value in variables.items() if key in _KNOWN_FIELDS}
    raise InputError(
        f"{name}: holds no MATPOWER case, as it returns no mpc.bus. "
        "Check that it is the right file, and whole."
    )


def _base_mva(fields: Mapping[str, Value], name: str) -> float:
    base = fields.get("baseMVA")
    if not (isinstance(base, np.ndarray) and base.size == 1 and 1 / _HUGE < base.item() < _HUGE):
        raise InputError(
            f"{name}: mpc.baseMVA must be one positive number. Set it, as a rule to 100."
        )
    return float(base.item())


def _branch_table(fields: Mapping[str, Value], name: str) -> _Table:
    """Version 1 has no angle limits: its columns after the eleventh are power flow results."""
    table = _Table.of(fields, "branch", name, least_width=11)
    width = table.values.shape[1]
    version = fields.get("version")
    if isinstance(version, np.ndarray) and version.size == 1:
        version = f"{version.item():g}"
    if version is None:
        short_gen = _Table.of(fields, "gen", name).values.shape[1] < 21
        version = "1" if short_gen and width in (15, 17) else "2"
    if not isinstance(version, str) or version not in ("1", "2"):
        raise InputError(f"{name}: mpc.version is not '1' or '2'. Save the case as version 2.")
    if version == "2" and width == 12:
        raise InputError(f"{name}: mpc.branch has angmin but no angmax. Add the 13th column.")
    if version == "1" or width == 11:
        return replace(table, values=np.pad(table.values[:, :11], ((0, 0), (0, 2))))
    return table


def _names(fields: Mapping[str, Value], title: str) -> tuple[str, ...] | None:
    """The first column of ``bus_name`` and its like, if it holds a text for each row."""
    cell, table = fields.get(f"{title}_name"), fields.get(title)
    if not isinstance(cell, Cell) or not isinstance(table, np.ndarray):
        return None
    one_row = len(cell.rows) == 1 and len(table) > 1
    items = cell.rows[0] if one_row else [item for row in cell.rows for item in row[:1]]
    names = tuple(item.strip() for item in items if isinstance(item, str))
    return names if len(names) == len(items) == len(table) else None


def _buses(table: _Table, names: tuple[str, ...] | None) -> Buses:
    if not table:
        raise InputError(f"{table.file}: mpc.bus is empty. Add the buses.")
    number = table.finite("bus_i")
    table.require((number >= 0) & (number % 1 == 0), "bus_i", "Write a positive whole number")
    is_first = np.zeros(len(table), dtype=bool)
    is_first[np.unique(number, return_index=True)[1]] = True
    table.require(is_first, "bus_i", "An earlier row has that number; give each bus its own")
    return Buses(
        number=number.astype(np.int64),
        kind=table.choice("type", (1, 2, 3, 4)),
        load_mw=table.finite("Pd"),
        load_mvar=table.finite("Qd"),
        shunt_mw=table.finite("Gs"),
        shunt_mvar=table.finite("Bs"),
        vm_pu=table.finite("Vm"),
        va_deg=table.finite("Va"),
        base_kv=table.finite("baseKV"),
        vmin_pu=table.limit("Vmin"),
        vmax_pu=table.limit("Vmax"),
        name=names or ("",) * len(table),
        area=table.raw("area"),
        zone=table.raw("zone"),
    )


def _generators(
    table: _Table, gencost: _Table, buses: Buses, fields: Mapping[str, Value]
) -> Generators:
    count = len(table)
    if len(gencost) not in (0, count, 2 * count):
        raise InputError(
            f"{table.file}: mpc.gencost has {len(gencost)} rows for {count} generators. "
            "Give one row for each, and for reactive costs a second block as long."
        )
    costs = _costs(gencost)
    return Generators(
        bus=table.bus_positions("bus", buses),
        in_service=table.finite("status") > 0,
        p_mw=table.finite("Pg"),
        q_mvar=table.finite("Qg"),
        vm_pu=table.finite("Vg"),
        pmin_mw=table.limit("Pmin"),
        pmax_mw=table.limit("Pmax"),
        qmin_mvar=table.limit("Qmin"),
        qmax_mvar=table.limit("Qmax"),
        cost=costs[:count] or None,
        reactive_cost=costs[count:] or None,
        base_mva=table.raw("mBase"),
        other_columns=table.values[:, 10:21].copy() if table.values.shape[1] >= 21 else None,
        name=_names(fields, "gen"),
        ramp_mw=_ramps(table.values[:, 16:19]) if table.values.shape[1] >= 21 else None,
    )


def _ramps(given: Floats) -> Floats | None:
    """RAMP_AGC, RAMP_10 and RAMP_30, in which 0 means that none was entered.

    Some cases, RTS-GMLC among them, repeat the MW a minute in all three. A repeat adds nothing.
    """
    repeats = (given == given[:, :1]) & [False, True, True]
    ramps = np.where((given > 0) & ~repeats, given, np.inf)
    return ramps if np.isfinite(ramps).any() else None


def _costs(table: _Table) -> tuple[Cost, ...]:
    model, count = table.choice("model", (PIECEWISE, POLYNOMIAL)), table.finite("n")
    table.require((count >= 0) & (count % 1 == 0), "n", "Write the number of terms or points")
    ends = 4 + np.where(model == PIECEWISE, 2 * count, count).astype(np.int64)
    width = table.values.shape[1]
    table.require(ends <= width, "n", f"The row has only {width - 4} values after it; correct one")
    costs = []
    for index, (row, end) in enumerate(zip(table.values.tolist(), ends, strict=True)):
        if not all(abs(value) < _HUGE for value in row[4:end]):
            table.refuse(index, "a cost is NaN or infinite. Write an ordinary, finite number.")
        costs.append(cost_from_row(row[:end]))
    return tuple(costs)


def _branches(table: _Table, buses: Buses, names: tuple[str, ...] | None) -> Branches:
    ratio, low, high = table.finite("ratio"), table.limit("angmin"), table.limit("angmax")
    unlimited = (low == 0) & (high == 0)
    return Branches(
        from_bus=table.bus_positions("fbus", buses),
        to_bus=table.bus_positions("tbus", buses),
        in_service=table.choice("status", (0, 1)) == 1,
        r_pu=table.finite("r"),
        x_pu=table.finite("x"),
        b_pu=table.finite("b"),
        tap=np.where(ratio == 0, 1.0, ratio),
        shift_deg=table.finite("angle"),
        rate_a_mva=limits.rating(table.limit("rateA")),
        rate_b_mva=limits.rating(table.limit("rateB")),
        rate_c_mva=limits.rating(table.limit("rateC")),
        angle_min_deg=np.where(unlimited | (low <= -360), -np.inf, low),
        angle_max_deg=np.where(unlimited | (high >= 360), np.inf, high),
        name=names,
    )


def _dc_lines(table: _Table, buses: Buses) -> tuple[DcLine, ...]:
    """As in MATPOWER, what arrives is Pf less the losses; the Pt column is only a result."""
    start, end = table.bus_positions("fbus", buses), table.bus_positions("tbus", buses)
    sent = table.finite("Pf")
    received = sent - table.finite("loss0") - table.finite("loss1") * sent
    live = (table.finite("status") > 0) & (buses.kind[start] != 4) & (buses.kind[end] != 4)
    columns = start, end, -sent, received, table.finite("Qf"), table.finite("Qt")
    return tuple(map(DcLine, *(column[live].tolist() for column in columns)))


def _interfaces(struct: Value | None, case: Case) -> tuple[Interfaces | None, list[str]]:
    """``mpc.if``, whose optional ``name`` has a text for each row of ``lims``, and warnings."""
    if struct is None or (isinstance(struct, np.ndarray) and not struct.size):
        return None, []
    parts = struct if isinstance(struct, dict) else {}
    fields = {f"if.{key}": value for key, value in parts.items()}
    members, lims = (_Table.of(fields, title, case.name) for title in ("if.map", "if.lims"))
    ids, owner, signed = (
        lims.finite("interface"),
        members.finite("interface"),
        members.raw("branch"),
    )
    count = len(case.branches)
    is_row = np.isin(np.abs(signed), np.arange(1, count + 1))
    members.require(is_row, "branch", f"Write a row from 1 to {count}, negative to reverse it")
    lims.require(np.isin(ids, owner), "interface", "Give it branches in mpc.if.map")
    is_first = np.isin(np.arange(len(ids)), np.unique(ids, return_index=True)[1])
    lims.require(is_first, "interface", "An earlier row has its limits; keep one")
    low, high = lims.limit("min"), lims.limit("max")
    lims.require((low <= high) & (low < np.inf) & (high > -np.inf), "min", "Put it below max")
    matrix = np.zeros((len(ids), count))
    for signs, rows in zip(matrix, (signed[owner == each] for each in ids), strict=True):
        np.add.at(signs, np.abs(rows).astype(np.int64) - 1, np.sign(rows))
    named = {"if_name": parts["name"], "if": lims.values} if "name" in parts else {}
    names = _names(named, "if") or tuple(f"{each:g}" for each in ids)
    free = [f"{each:g}" for each in np.setdiff1d(owner, ids)]
    notes = [f"Interfaces with no row in mpc.if.lims are left out: {some_of(free)}."] * bool(free)
    return Interfaces(names, matrix, low, high) if names else None, notes


def _left_out(case: Case, fields: Mapping[str, Value]) -> list[str]:
    """Say what the file holds that a dispatch will not honour."""
    notes = []
    if unused := [f"mpc.{field}" for field in fields if field not in _KNOWN_FIELDS]:
        notes.append(f"These fields are not used: {some_of(unused, shown=10)}.")
    for title in ("bus", "gen", "branch"):
        if f"{title}_name" in fields and _names(fields, title) is None:
            notes.append(f"mpc.{title}_name is not used, as it does not hold one name a row.")
    dcline = _Table.of(fields, "dcline", case.name, optional=True)
    if idle := len(dcline) - len(case.dc_lines):
        notes.append(f"DC lines out of service ({idle}) are left out.")

    units, live = case.generators, case.live_generators
    is_load = (units.pmin_mw < 0) & (units.pmax_mw == 0)
    draws_mvar = (units.qmin_mvar != 0) | (units.qmax_mvar != 0)
    if rows := (np.flatnonzero(live & is_load & draws_mvar) + 1).tolist():
        notes.append(f"Dispatchable loads keep no fixed power factor: generators {some_of(rows)}.")
    if units.other_columns is not None:
        has_curve = units.other_columns[:, 0] < units.other_columns[:, 1]
        if rows := (np.flatnonzero(live & has_curve) + 1).tolist():
            notes.append(f"Capability curves are not applied: generators {some_of(rows)}.")
    return notes
