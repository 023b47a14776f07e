"""Write a case as a MATPOWER version 2 file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError
from gridrisk.grid.case import Case, Cost
from gridrisk.grid.costs import corner_points
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.matpower.tables import COLUMNS, PIECEWISE, POLYNOMIAL, cost_from_row

_Rows = Sequence[Sequence[float]]


def case_text(case: Case, function_name: str | None = None) -> str:
    """The text of a ``.m`` file that ``read_case`` reads back as the same case.

    MATLAB expects ``function_name`` to be the file's stem. MATPOWER has no bus 0, so a case that
    has one is written with every bus number raised by one. Nor has it current limits, groups
    of branches, shunts on a branch or emergency voltage limits: a comment names those.
    """
    notes, case = _not_written(case), _without_end_shunts(case)
    shift = int(case.buses.number.min() == 0)
    number = case.buses.number + shift
    parts = [
        f"function mpc = {_identifier(function_name or PurePath(case.name).stem)}\n"
        f"% Written by gridrisk from {_printable(case.name)}."
        + "\n% Bus numbers are one higher than in the source, which starts at 0." * shift
        + "".join(f"\n% {note}" for note in notes),
        f"mpc.version = '2';\nmpc.baseMVA = {_number(case.base_mva)};",
        _matrix("bus", _bus_rows(case, number)),
        _matrix("gen", _gen_rows(case, number)),
        _matrix("branch", _branch_rows(case, number)),
    ]
    if case.generators.cost is not None:
        parts.append(_matrix("gencost", _gencost_rows(case)))
    if case.dc_lines:
        parts.append(_matrix("dcline", _dcline_rows(case, number)))
    if interfaces := case.interfaces:
        numbers = np.arange(1, len(interfaces) + 1)
        members = [
            (owner + 1, np.sign(weight) * (row + 1))
            for owner, row in np.argwhere(interfaces.matrix)
            for weight in [interfaces.matrix[owner, row]] * int(abs(interfaces.matrix[owner, row]))
        ]
        parts += [
            _matrix("if.map", members),
            _matrix("if.lims", _side_by_side(numbers, interfaces.min_mw, interfaces.max_mw)),
            _cell("if.name", interfaces.names),
        ]
    names = {"bus": case.buses.name, "gen": case.generators.name, "branch": case.branches.name}
    parts += [
        _cell(f"{title}_name", texts) for title, texts in names.items() if texts and any(texts)
    ]
    return "\n\n".join(parts) + "\n"


def _not_written(case: Case) -> list[str]:
    """What the case holds that MATPOWER's tables have no place for."""
    notes = []
    if case.branches.limits_current is not None and case.branches.limits_current.any():
        rows = some_of((np.flatnonzero(case.branches.limits_current) + 1).tolist())
        notes.append(
            f"In the source, these branches' ratings are currents, as MVA at 1 pu: {rows}."
        )
    if case.groups:
        groups = some_of(["+".join(str(row + 1) for row in group) for group in case.groups])
        notes.append(f"In the source, these branches are one piece of equipment: {groups}.")
    if case.branches.end_shunts_pu is not None:
        rows = some_of((np.flatnonzero(case.branches.end_shunts_pu.any(axis=0)) + 1).tolist())
        notes.append(
            f"In the source, these branches have shunts, here in b or on their buses: {rows}."
        )
    if case.buses.emergency_vmin_pu is not None:
        notes.append("In the source, buses have other voltage limits after an outage.")
    return notes


def _without_end_shunts(case: Case) -> Case:
    """What a line's two ends have in common becomes charging, and the rest goes to its buses."""
    branches = case.branches
    if (at_ends := branches.end_shunts_pu) is None:
        return case
    common = np.median([*at_ends.imag, np.zeros(len(branches))], axis=0) * (branches.tap == 1)
    branches = replace(
        branches, b_pu=branches.b_pu + 2 * common, end_shunts_pu=at_ends - 1j * common
    )
    shunts = replace(case, branches=branches).bus_shunts_mva(np.flatnonzero(case.live_branches))
    buses = replace(case.buses, shunt_mw=shunts.real, shunt_mvar=shunts.imag)
    return replace(case, buses=buses, branches=replace(branches, end_shunts_pu=None))


def _bus_rows(case: Case, number: Ints) -> _Rows:
    buses = case.buses
    return _side_by_side(
        *(number, buses.kind, buses.load_mw, buses.load_mvar, buses.shunt_mw, buses.shunt_mvar),
        *(_or_else(buses.area, 1, len(buses)), buses.vm_pu, buses.va_deg, buses.base_kv),
        *(_or_else(buses.zone, 1, len(buses)), buses.vmax_pu, buses.vmin_pu),
    )


def _gen_rows(case: Case, number: Ints) -> _Rows:
    units = case.generators
    return _side_by_side(
        *(number[units.bus], units.p_mw, units.q_mvar, units.qmax_mvar, units.qmin_mvar),
        *(units.vm_pu, _or_else(units.base_mva, case.base_mva, len(units)), units.in_service),
        *(units.pmax_mw, units.pmin_mw, _or_else(units.other_columns, 0, len(units), 11)),
    )


def _branch_rows(case: Case, number: Ints) -> _Rows:
    branches = case.branches
    ratings = np.array([branches.rate_a_mva, branches.rate_b_mva, branches.rate_c_mva])
    base_kv = case.buses.base_kv
    is_line = (branches.tap == 1) & (base_kv[branches.from_bus] == base_kv[branches.to_bus])
    return _side_by_side(
        *(number[branches.from_bus], number[branches.to_bus]),
        *(branches.r_pu, branches.x_pu, branches.b_pu, *np.where(ratings == np.inf, 0, ratings)),
        *(np.where(is_line, 0, branches.tap), branches.shift_deg, branches.in_service),
        *(branches.angle_min_deg.clip(min=-360), branches.angle_max_deg.clip(max=360)),
    )


def _gencost_rows(case: Case) -> _Rows:
    units = case.generators
    blocks = (
        (units.cost or (), units.pmin_mw, units.pmax_mw),
        (units.reactive_cost or (), units.qmin_mvar, units.qmax_mvar),
    )
    rows = [
        _gencost_row(cost, low[row], high[row], f"{case.name}: the cost of generator {row + 1}")
        for costs, low, high in blocks
        for row, cost in enumerate(costs)
    ]
    width = max(map(len, rows), default=0)
    return [(*row, *[0] * (width - len(row))) for row in rows]


def _gencost_row(cost: Cost, low: float, high: float, subject: str) -> Sequence[float]:
    if cost.gencost_row and cost_from_row(cost.gencost_row) == cost:
        return cost.gencost_row
    if cost.fault:
        raise InputError(f"{subject} {cost.fault}")
    if len(cost.slopes) == 1:
        return POLYNOMIAL, 0, 0, 3, cost.quadratic, cost.slopes[0], cost.intercepts[0]
    if cost.quadratic:
        raise InputError(f"{subject} is both quadratic and piecewise. MATPOWER takes only one.")
    points = corner_points(cost, low, high)
    return PIECEWISE, 0, 0, len(points), *(value for point in points for value in point)


def _dcline_rows(case: Case, number: Ints) -> _Rows:
    """Each line with its limits closed on its schedule."""
    vm_pu = case.buses.vm_pu
    return [
        (
            *(number[line.from_bus], number[line.to_bus], 1, -line.from_mw, line.to_mw),
            *(line.from_mvar, line.to_mvar, vm_pu[line.from_bus], vm_pu[line.to_bus]),
            *(-line.from_mw, -line.from_mw, line.from_mvar, line.from_mvar),
            *(line.to_mvar, line.to_mvar, -line.from_mw - line.to_mw, 0),
        )
        for line in case.dc_lines
    ]


def _or_else(column: Floats | None, default: float, *shape: int) -> Floats:
    return np.full(shape, float(default)) if column is None else column


def _side_by_side(*columns: np.ndarray) -> _Rows:
    return np.column_stack(columns).tolist()


def _matrix(title: str, rows: _Rows) -> str:
    header = "\t".join(["%", *COLUMNS[title].split()])
    body = "".join("\t" + "\t".join(map(_number, row)) + ";\n" for row in rows)
    return f"{header}\nmpc.{title} = [\n{body}];"


def _cell(title: str, texts: Iterable[str]) -> str:
    quoted = (_printable(text).replace("'", "''") for text in texts)
    return f"mpc.{title} = {{\n" + "".join(f"\t'{text}';\n" for text in quoted) + "};"


def _number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    text = repr(float(value) + 0.0).removesuffix(".0")
    return text.replace("inf", "Inf").replace("nan", "NaN")


def _printable(text: str) -> str:
    """With no line break, text cannot leave the comment or string that it is written in."""
    return "".join(character if character.isprintable() else " " for character in text)


def _identifier(text: str) -> str:
    name = re.sub(r"\W", "_", text, flags=re.ASCII)
    return (name if name[:1].isalpha() and name != "case" else f"case_{name}")[:63]
