"""The elements of a pandapower network that a dispatch can move, and their costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrisk.errors import InputError
from gridrisk.grid.case import Cost, Element
from gridrisk.grid.costs import piecewise_cost, polynomial_cost
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.limits import limit
from gridrisk.io.cases.pandapower.tables import Net, flags, names, numbers

FIXED_UNLESS_CONTROLLABLE = ("sgen", "storage", "load")
_CONSUMERS = ("storage", "load")


@dataclass(frozen=True)
class Unit:
    """A generator. A controllable load or store is one whose output is minus its ``p_mw``."""

    element: Element
    name: str
    bus: int
    """pandapower's index."""
    in_service: bool
    p_mw: float
    q_mvar: float
    vm_pu: float
    p_limits: tuple[float, float]
    q_limits: tuple[float, float]
    vm_limits: tuple[float, float]
    is_reference: bool = False
    cost: Cost | None = None
    reactive_cost: Cost | None = None

    @property
    def holds_voltage(self) -> bool:
        return self.element[0] not in FIXED_UNLESS_CONTROLLABLE


def read_units(net: Net, name: str) -> tuple[list[Unit], list[str]]:
    """Every ext_grid and gen, then what is marked controllable; and notes on their costs."""
    units = [*_units(net.ext_grid, "ext_grid"), *_units(net.gen, "gen")]
    for key in FIXED_UNLESS_CONTROLLABLE:
        units += _units(net[key][flags(net[key], "controllable", False)], key)

    costs: dict[tuple[Element, str], Cost] = {}
    for element, power, cost in (*_polynomials(net.poly_cost), *_piecewise(net.pwl_cost)):
        if (element, power) in costs:
            raise InputError(f"{name}: {_label(element)} has two costs. Remove one.")
        costs[element, power] = cost
    units = [
        replace(
            u,
            cost=costs.pop((u.element, "p"), None),
            reactive_cost=costs.pop((u.element, "q"), None),
        )
        for u in units
    ]

    notes = []
    if unused := sorted({_label(element) for element, _ in costs}):
        notes.append(f"Costs of elements that are not dispatched are left out: {some_of(unused)}.")
    free = [_label(unit.element) for unit in units if unit.in_service and unit.cost is None]
    if free and any(unit.cost for unit in units):
        notes.append(f"With no cost given, these produce for nothing: {some_of(free)}.")
    if stepped := [
        _label(unit.element)
        for unit in units
        if unit.element[0] in _CONSUMERS
        and any(cost and len(cost.slopes) > 1 for cost in (unit.cost, unit.reactive_cost))
    ]:
        notes.append(
            "pwl_cost is read against the power consumed, where runopp reads its corners against "
            f"the power produced, and so may differ: {some_of(stepped)}."
        )
    return units, notes


def xward_sources(net: Net, inner_buses: Sequence[int]) -> list[Unit]:
    """An extended ward holds the voltage behind its impedance, with reactive power only."""
    rows = zip(net.xward.itertuples(), names(net.xward), inner_buses, strict=True)
    return [
        Unit(
            ("xward", row.Index),
            name,
            bus,
            row.in_service,
            p_mw=0.0,
            q_mvar=0.0,
            vm_pu=row.vm_pu,
            p_limits=(0.0, 0.0),
            q_limits=(-np.inf, np.inf),
            vm_limits=(row.vm_pu, row.vm_pu),
        )
        for row, name, bus in rows
    ]


def _units(table: pd.DataFrame, key: str) -> Iterator[Unit]:
    """As in pandapower's OPF, an ext_grid or gen that is not controllable keeps its set-points."""
    sign = -1 if key in _CONSUMERS else 1
    scaling = sign * numbers(table, "scaling", 1)
    p_mw, q_mvar = (scaling * numbers(table, column, 0) for column in ("p_mw", "q_mvar"))
    vm_pu = numbers(table, "vm_pu", 1)
    is_fixed = ~flags(table, "controllable", key != "ext_grid")
    is_reference = flags(table, "slack", key == "ext_grid")

    def limits(quantity: str, sign: int = sign) -> list[tuple[float, float]]:
        low = limit(numbers(table, f"min_{quantity}", -np.inf))
        high = limit(numbers(table, f"max_{quantity}", np.inf))
        return list(zip(*((low, high) if sign > 0 else (-high, -low)), strict=True))

    p_limits, q_limits, vm_limits = limits("p_mw"), limits("q_mvar"), limits("vm_pu", 1)
    for row, (index, name) in enumerate(zip(table.index.tolist(), names(table), strict=True)):
        yield Unit(
            (key, index),
            name,
            int(table["bus"].iat[row]),
            bool(table["in_service"].iat[row]),
            p_mw[row],
            q_mvar[row],
            vm_pu[row],
            (p_mw[row], p_mw[row]) if is_fixed[row] and key == "gen" else p_limits[row],
            q_limits[row],
            (vm_pu[row], vm_pu[row]) if is_fixed[row] else vm_limits[row],
            bool(is_reference[row]),
        )


def _polynomials(table: pd.DataFrame) -> Iterator[tuple[Element, str, Cost]]:
    """runopp turns the sign of every term of a consumer's cost, and applies it to its output."""
    for power, unit in (("p", "mw"), ("q", "mvar")):
        columns = f"c{power}0_eur", f"c{power}1_eur_per_{unit}", f"c{power}2_eur_per_{unit}2"
        terms = np.column_stack([numbers(table, column, 0) for column in columns]).tolist()
        for key, index, (constant, linear, square) in zip(
            table.et, table.element, terms, strict=True
        ):
            if power == "p" or constant or linear or square:
                sign = -1 if key in _CONSUMERS else 1
                cost = polynomial_cost((sign * constant, sign * linear, sign * square))
                if cost.fault and key in _CONSUMERS:
                    cost = Cost(
                        fault=f"is not convex: its {columns[2]} is {square:g}, and runopp turns "
                        f"the sign of that term for a {key}. Make it zero or negative."
                    )
                yield (key, int(index)), power, cost


def _piecewise(table: pd.DataFrame) -> Iterator[tuple[Element, str, Cost]]:
    """A curve is segments of (from, to, slope), and its first segment points at the origin."""
    for row in table.itertuples():
        segments = np.array(row.points, dtype=np.float64).reshape(len(row.points), 3)
        start, end, slope = segments.T
        if not (len(segments) and np.isfinite(segments).all() and (start[1:] == end[:-1]).all()):
            cost = Cost(fault="has a gap or a blank. Start each segment where the last one ends.")
        else:
            outputs = np.r_[start[0], end]
            heights = np.cumsum(np.r_[start[0] * slope[0], (end - start) * slope])
            if row.et in _CONSUMERS:
                outputs, heights = -outputs[::-1], heights[::-1]
            cost = piecewise_cost(list(zip(outputs.tolist(), heights.tolist(), strict=True)))
        yield (row.et, int(row.element)), row.power_type, cost


def _label(element: Element) -> str:
    return "{} {}".format(*element)
