"""Make a case of a pandapower network, remembering which element each row came from.

pandapower works out the per-unit branches, loads and shunts, so taps and three-winding
transformers mean what they mean there. Statuses and open switches are applied here, so that a
branch keeps its row and its buses whether it is in service or not.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pandapower.pypower import idx_bus

from gridrisk.errors import InputError
from gridrisk.grid.case import Buses, Case, Cost, DcLine, Generators
from gridrisk.grid.topology import islands
from gridrisk.io.cases.limits import INNER_VM_LIMITS, limit
from gridrisk.io.cases.pandapower.branches import branch_table, windings, with_switches_and_shunts
from gridrisk.io.cases.pandapower.characteristics import apply_characteristics
from gridrisk.io.cases.pandapower.notes import approximations
from gridrisk.io.cases.pandapower.options import read_options
from gridrisk.io.cases.pandapower.per_unit import PerUnit, per_unit
from gridrisk.io.cases.pandapower.shunts import with_shunt_ranges
from gridrisk.io.cases.pandapower.tables import DEFAULT_VM_LIMITS, Net, checked_copy, names, numbers
from gridrisk.io.cases.pandapower.units import Unit, read_units, xward_sources

_ISOLATED = 4


def case_from_net(source: Mapping[str, Any], name: str) -> Case:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return _convert(source, name)
    except InputError:
        raise
    except Exception as error:  # pandapower reports bad tables with errors of every kind.
        raise InputError(
            f"{name}: is not a usable pandapower network ({type(error).__name__}: {error}). "
            "Check that pandapower's runpp accepts it, and save it again."
        ) from error


def _convert(source: Mapping[str, Any], name: str) -> Case:
    net = checked_copy(source, name)
    units, notes = read_units(net, name)
    options, option_notes = read_options(source, net, name)
    notes += option_notes + apply_characteristics(net, source, name)
    model = per_unit(net, options, name)
    units += xward_sources(net, [i for i, e in model.inner_buses.items() if e[0] == "xward"])
    case = Case(
        name,
        net.sn_mva,
        _buses(net, model, units),
        _generators(units, model),
        branch_table(net, model, options),
        groups=windings(model),
    )
    case, switching_notes = with_switches_and_shunts(case, net, model, options)
    case = _without_dead_islands(with_shunt_ranges(case, net, model))
    case = replace(case, dc_lines=_dc_lines(net, model, case))
    notes += switching_notes + approximations(net, source, options, case)
    return replace(case, warnings=tuple(notes))


def _buses(net: Net, model: PerUnit, units: Sequence[Unit]) -> Buses:
    count, own = len(model.bus), [model.position[index] for index in net.bus.index]
    kind, vm_pu = np.ones(count, dtype=np.int64), np.ones(count)
    vmin, vmax = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(vmin, own, numbers(net.bus, "min_vm_pu", DEFAULT_VM_LIMITS[0]))
    np.minimum.at(vmax, own, limit(numbers(net.bus, "max_vm_pu", DEFAULT_VM_LIMITS[1])))
    inner = [model.position[index] for index in model.inner_buses]
    vmin[inner], vmax[inner] = INNER_VM_LIMITS
    for unit in units:
        if unit.in_service and unit.holds_voltage:
            at, (low, high) = model.position[unit.bus], unit.vm_limits
            kind[at], vm_pu[at] = max(kind[at], 3 if unit.is_reference else 2), unit.vm_pu
            if low != high:
                low, high = max(low, vmin[at]), min(high, vmax[at])
            vmin[at], vmax[at] = low, high
    kind[np.array(own)[~net.bus.in_service]] = _ISOLATED

    indices = model.bus_index.tolist()
    name_of = dict(zip(net.bus.index, names(net.bus), strict=True))
    return Buses(
        number=model.bus_index,
        kind=kind,
        load_mw=model.bus[:, idx_bus.PD],
        load_mvar=model.bus[:, idx_bus.QD],
        shunt_mw=model.bus[:, idx_bus.GS],
        shunt_mvar=model.bus[:, idx_bus.BS],
        vm_pu=vm_pu,
        va_deg=np.zeros(count),
        base_kv=model.bus[:, idx_bus.BASE_KV],
        vmin_pu=vmin,
        vmax_pu=vmax,
        name=tuple(name_of.get(index, "") for index in indices),
        element=tuple(model.inner_buses.get(index, ("bus", index)) for index in indices),
        joined=tuple((index, at) for index, at in model.position.items() if indices[at] != index),
    )


def _generators(units: Sequence[Unit], model: PerUnit) -> Generators:
    def filled(costs: Sequence[Cost | None]) -> tuple[Cost, ...] | None:
        return tuple(cost or Cost() for cost in costs) if any(costs) else None

    figures = [(u.p_mw, u.q_mvar, u.vm_pu, *u.p_limits, *u.q_limits) for u in units]
    p_mw, q_mvar, vm_pu, pmin, pmax, qmin, qmax = np.array(figures).reshape(-1, 7).T
    return Generators(
        bus=np.array([model.position[unit.bus] for unit in units], dtype=np.int64),
        in_service=np.array([unit.in_service for unit in units], dtype=bool),
        p_mw=p_mw,
        q_mvar=q_mvar,
        vm_pu=vm_pu,
        pmin_mw=pmin,
        pmax_mw=pmax,
        qmin_mvar=qmin,
        qmax_mvar=qmax,
        cost=filled([unit.cost for unit in units]),
        reactive_cost=filled([unit.reactive_cost for unit in units]),
        name=tuple(unit.name for unit in units),
        element=tuple(unit.element for unit in units),
    )


def _without_dead_islands(case: Case) -> Case:
    """In a pandapower network, an island with no source is switched off, not short of power."""
    units, island = case.generators, islands(case)
    is_source = case.live_generators & (units.pmax_mw > 0)
    kind = np.where(np.isin(island, island[units.bus[is_source]]), case.buses.kind, _ISOLATED)
    return replace(case, buses=replace(case.buses, kind=kind)) if is_source.any() else case


def _dc_lines(net: Net, model: PerUnit, case: Case) -> tuple[DcLine, ...]:
    lines = []
    for line in net.dcline[net.dcline.in_service].itertuples():
        start, end = model.position[line.from_bus], model.position[line.to_bus]
        sent = abs(line.p_mw)
        received = sent * (1 - line.loss_percent / 100) - line.loss_mw
        if not np.isfinite(received):
            raise InputError(f"{case.name}: dcline {line.Index} has a blank loss. Fill it in.")
        if case.live_buses[[start, end]].all():
            injections = (-sent, received) if line.p_mw > 0 else (received, -sent)
            lines.append(DcLine(start, end, *injections, from_mvar=0.0, to_mvar=0.0))
    return tuple(lines)
