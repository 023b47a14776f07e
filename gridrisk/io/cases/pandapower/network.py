"""Make a case of a pandapower network, remembering which element each row came from.

pandapower works out the per-unit branches, loads and shunts, so taps and three-winding
transformers mean what they mean there. Statuses and open switches are applied here, so that a
branch keeps its row and its buses whether it is in service or not.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from pandapower.auxiliary import _add_ppc_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.errors import InputError
from gridrisk.grid.case import Branches, Buses, Case, Cost, DcLine, Element, Generators
from gridrisk.grid.topology import islands
from gridrisk.io.cases.pandapower.tables import Net, checked_copy, flags, names, numbers
from gridrisk.io.cases.pandapower.units import (
    FIXED_UNLESS_CONTROLLABLE,
    Unit,
    read_units,
    xward_sources,
)

DEFAULT_VM_LIMITS = (0.9, 1.1)

_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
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


@dataclass(frozen=True)
class _PerUnit:
    """pandapower's bus and branch matrices, in the order of the case's rows."""

    bus: Floats
    branch: Floats
    bus_index: Ints
    """pandapower's index for each row of ``bus``; inner buses follow the network's own."""
    position: Mapping[int, int]
    """The row of ``bus`` for each index. Buses joined by a closed switch share one."""
    inner_buses: Mapping[int, Element]
    branch_elements: Sequence[Element]


def _convert(source: Mapping[str, Any], name: str) -> Case:
    net = checked_copy(source, name)
    units, notes = read_units(net, name)
    model = _per_unit(net)
    _check_per_unit(model, name)
    units += xward_sources(net, [i for i, e in model.inner_buses.items() if e[0] == "xward"])
    case = Case(
        name,
        net.sn_mva,
        _buses(net, model, units),
        _generators(units, model),
        _branches(net, model),
    )
    case, switching_notes = _with_switches_and_shunts(case, net, model)
    case = _without_dead_islands(case)
    return replace(
        case,
        dc_lines=_dc_lines(net, model, case),
        warnings=(*notes, *switching_notes, *_approximations(net, source)),
    )


def _per_unit(net: Net) -> _PerUnit:
    passive = _passive_part(net)
    ppc = _all_rows(passive)
    lookups = passive._pd2ppc_lookups

    inner = {
        bus: (key, index)
        for key, buses in lookups["aux"].items()
        for bus, index in zip(buses.tolist(), net[key].index.tolist(), strict=True)
    }
    index = np.array([*net.bus.index, *inner], dtype=np.int64)
    ppc_row = lookups["bus"][index]
    kept = np.sort(np.unique(ppc_row, return_index=True)[1])
    position = np.full(len(ppc["bus"]), -1)
    position[ppc_row[kept]] = np.arange(len(kept))

    branch = ppc["branch"].real.copy()
    branch[:, :2] = position[branch[:, :2].astype(np.int64)]
    elements: list[Element] = []
    for key in lookups["branch"]:
        table = passive.switch[passive._impedance_bb_switches] if key == "switch" else net[key]
        elements += [(key, i) for i in table.index.tolist()] * (3 if key == "trafo3w" else 1)
    return _PerUnit(
        ppc["bus"][ppc_row[kept]],
        branch,
        index[kept],
        dict(zip(index.tolist(), position[ppc_row].tolist(), strict=True)),
        inner,
        elements,
    )


def _all_rows(net: Net) -> Mapping[str, Floats]:
    """What the public ``to_ppc`` computes, before it drops the rows that are out of service."""
    net["_options"] = {}
    _add_ppc_options(
        net,
        mode="pf",
        calculate_voltage_angles=True,
        trafo_model="t",
        switch_rx_ratio=2,
        check_connectivity=False,
        init_vm_pu="flat",
        init_va_degree="flat",
        enforce_p_lims=False,
        enforce_q_lims=False,
        recycle=None,
    )
    return _pd2ppc(net)[0]


def _passive_part(net: Net) -> Net:
    """What a dispatch cannot move, with every bus in service and no switch on a branch open."""
    passive = pandapower.pandapowerNet(net)
    for key in ("ext_grid", "gen", "dcline", "poly_cost", "pwl_cost"):
        passive[key] = net[key].iloc[:0].copy()
    for key in FIXED_UNLESS_CONTROLLABLE:
        passive[key] = net[key][~flags(net[key], "controllable", False)]
    for key in _SWITCHED.values():
        passive[key] = net[key].assign(
            max_loading_percent=numbers(net[key], "max_loading_percent", 100)
        )
    live, switch = net.bus.index[net.bus.in_service], net.switch
    passive["switch"] = switch[
        (switch.et == "b") & switch.bus.isin(live) & switch.element.isin(live)
    ]
    passive["bus"] = net.bus.assign(in_service=True)
    pandapower.create_ext_grid(passive, net.bus.index[0])  # The converter insists on a slack.
    return passive


def _check_per_unit(model: _PerUnit, name: str) -> None:
    branch = model.branch
    electrical = [idx_brch.BR_R, idx_brch.BR_X, idx_brch.BR_B, idx_brch.BR_G, idx_brch.TAP]
    is_blank = ~np.isfinite(branch[:, [*electrical, idx_brch.SHIFT]]).all(axis=1)
    is_asymmetric = branch[:, [idx_brch.BR_R_ASYM, idx_brch.BR_X_ASYM]].any(axis=1)
    for found, fault in (
        (is_blank, "has a blank or impossible impedance, voltage or tap. Correct its data"),
        (
            is_asymmetric & (branch[:, idx_brch.BR_STATUS] > 0),
            "differs by direction. Make it equal",
        ),
    ):
        if found.any():
            key, index = model.branch_elements[int(np.argmax(found))]
            raise InputError(f"{name}: {key} {index} {fault}.")
    powers = model.bus[:, [idx_bus.PD, idx_bus.QD, idx_bus.GS, idx_bus.BS]]
    if (blank := ~np.isfinite(powers).all(axis=1)).any():
        raise InputError(
            f"{name}: a load or shunt at bus {model.bus_index[blank][0]} has a blank. Fill it in."
        )


def _buses(net: Net, model: _PerUnit, units: Sequence[Unit]) -> Buses:
    count, own = len(model.bus), [model.position[index] for index in net.bus.index]
    kind, vm_pu = np.ones(count, dtype=np.int64), np.ones(count)
    vmin, vmax = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(vmin, own, numbers(net.bus, "min_vm_pu", DEFAULT_VM_LIMITS[0]))
    np.minimum.at(vmax, own, numbers(net.bus, "max_vm_pu", DEFAULT_VM_LIMITS[1]))
    # Nobody limits the voltage inside a transformer, but the model needs bounds.
    inner = [model.position[index] for index in model.inner_buses]
    vmin[inner], vmax[inner] = 0.5, 1.5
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


def _generators(units: Sequence[Unit], model: _PerUnit) -> Generators:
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


def _branches(net: Net, model: _PerUnit) -> Branches:
    branch, count = model.branch, len(model.branch)
    name_of = {
        (key, index): name
        for key in {key for key, _ in model.branch_elements}
        for index, name in zip(net[key].index, names(net[key]), strict=True)
    }
    rating = branch[:, idx_brch.RATE_A]
    return Branches(
        from_bus=branch[:, idx_brch.F_BUS].astype(np.int64),
        to_bus=branch[:, idx_brch.T_BUS].astype(np.int64),
        in_service=branch[:, idx_brch.BR_STATUS] > 0,
        r_pu=branch[:, idx_brch.BR_R],
        x_pu=branch[:, idx_brch.BR_X],
        b_pu=branch[:, idx_brch.BR_B],
        tap=branch[:, idx_brch.TAP],
        shift_deg=branch[:, idx_brch.SHIFT],
        rate_a_mva=np.where(np.isnan(rating) | (rating == 0), np.inf, rating),
        rate_b_mva=np.full(count, np.inf),
        rate_c_mva=np.full(count, np.inf),
        angle_min_deg=np.full(count, -np.inf),
        angle_max_deg=np.full(count, np.inf),
        name=tuple(name_of[element] for element in model.branch_elements),
        element=tuple(model.branch_elements),
    )


def _open_ends(case: Case, net: Net, model: _PerUnit) -> Bools:
    """For the from ends and then the to ends: is the branch parted from its bus there?"""
    ends = np.array([case.branches.from_bus, case.branches.to_bus])
    rows_of: dict[Element, list[int]] = {}
    for row, element in enumerate(model.branch_elements):
        rows_of.setdefault(element, []).append(row)
    is_line = np.array([key == "line" for key, _ in model.branch_elements], dtype=bool)
    is_open = ~case.live_buses[ends] & is_line
    for switch in net.switch[~net.switch.closed & (net.switch.et != "b")].itertuples():
        rows = rows_of.get((_SWITCHED[switch.et], switch.element), [])
        here = ends[:, rows] == model.position[switch.bus]
        if not here.any():
            raise InputError(
                f"{case.name}: switch {switch.Index} is not at an end of "
                f"{_SWITCHED[switch.et]} {switch.element}. Correct its bus or element."
            )
        is_open[:, rows] |= here
    return is_open


def _with_switches_and_shunts(case: Case, net: Net, model: _PerUnit) -> tuple[Case, list[str]]:
    """Open what the switches open, and move to the buses what a branch row has no place for.

    That is iron and corona losses, and the charging of a branch that is open at one end.
    """
    branches, columns = case.branches, model.branch.T
    ends, is_open = np.array([branches.from_bus, branches.to_bus]), _open_ends(case, net, model)
    energised = branches.in_service & (case.live_buses[ends] | is_open).all(axis=0)
    closed = energised & ~is_open.any(axis=0)

    conductance = columns[idx_brch.BR_G]
    extra_from = conductance / 2 / branches.tap**2
    extra_to = (conductance + columns[idx_brch.BR_G_ASYM] + 1j * columns[idx_brch.BR_B_ASYM]) / 2
    from_from, from_to, to_from, to_to = branches.admittances()
    own = np.array([from_from + extra_from, to_to + extra_to])
    seen_with_far_end_open = own - from_to * to_from / own[::-1]

    is_stub = energised & ~is_open & is_open[::-1] & (own[::-1] != 0)
    at_ends = np.where(is_stub, seen_with_far_end_open, [extra_from * closed, extra_to * closed])
    shunt = np.zeros(len(case.buses), dtype=complex)
    np.add.at(shunt, ends, at_ends * case.base_mva)

    notes = []
    if opened := np.count_nonzero(energised & ~closed):
        notes.append(f"Branches open at a switch or a dead bus ({opened}) are out of service.")
    if lossy := np.count_nonzero(closed & at_ends.any(axis=0)):
        notes.append(
            f"Branches' shunt losses ({lossy}) are put on their buses, and stay in an outage."
        )
    buses = replace(
        case.buses,
        shunt_mw=case.buses.shunt_mw + shunt.real,
        shunt_mvar=case.buses.shunt_mvar + shunt.imag,
    )
    in_service = branches.in_service & ~is_open.any(axis=0)
    return replace(case, buses=buses, branches=replace(branches, in_service=in_service)), notes


def _without_dead_islands(case: Case) -> Case:
    """In a pandapower network, an island with no source is switched off, not short of power."""
    units, island = case.generators, islands(case)
    is_source = case.live_generators & (units.pmax_mw > 0)
    kind = np.where(np.isin(island, island[units.bus[is_source]]), case.buses.kind, _ISOLATED)
    return replace(case, buses=replace(case.buses, kind=kind)) if is_source.any() else case


def _dc_lines(net: Net, model: _PerUnit, case: Case) -> tuple[DcLine, ...]:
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


def _approximations(net: Net, source: Mapping[str, Any]) -> list[str]:
    def rows_with(table: pd.DataFrame, *prefixes: str) -> int:
        columns = [column for column in table.columns if column.startswith(prefixes)]
        return int(np.any([flags(table, column, False) for column in columns], axis=0).sum())

    low, high = DEFAULT_VM_LIMITS
    limits = numbers(net.bus, "min_vm_pu", np.nan) + numbers(net.bus, "max_vm_pu", np.nan)
    counts = {
        f"Buses with no voltage limits ({{}}) are held to {low}–{high} pu.": np.isnan(limits).sum(),
        "Voltage-dependent loads ({}) are taken as constant power.": (
            rows_with(net.load, "const_z", "const_i")
        ),
        "Reactive capability curves ({}) are not applied.": (
            sum(rows_with(net[key], "reactive_capability_curve") for key in ("gen", "sgen"))
        ),
        "Elements with parallel above 1 ({}) are one branch each, and fail as one.": (
            sum((numbers(net[key], "parallel", 1) > 1).sum() for key in ("line", "trafo"))
        ),
        "Controllers ({}) are not run: taps and set-points stay as saved.": (
            len(source.get("controller", ()))
        ),
    }
    return [note.format(count) for note, count in counts.items() if count]
