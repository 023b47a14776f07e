"""A network's buses and branches in per unit, as pandapower's own converter works them out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandapower
from pandapower.auxiliary import _add_ppc_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError
from gridrisk.grid.case import Element
from gridrisk.io.cases.limits import limit
from gridrisk.io.cases.pandapower.options import Options
from gridrisk.io.cases.pandapower.tables import Net, flags, numbers
from gridrisk.io.cases.pandapower.units import FIXED_UNLESS_CONTROLLABLE

SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
"""The table that each kind of switch is on."""

_END_COLUMNS = {
    "line": [("from_bus", "to_bus")],
    "trafo": [("hv_bus", "lv_bus")],
    "trafo3w": [("hv_bus", ""), ("", "mv_bus"), ("", "lv_bus")],
    "impedance": [("from_bus", "to_bus")],
    "xward": [("bus", "")],
    "switch": [("bus", "element")],
}
"""For each block of rows that a table gives, the columns of their buses; "" for an inner bus."""

_APPLIED_LATER = ("trafo_loading", "voltage_depend_loads")


@dataclass(frozen=True)
class PerUnit:
    """pandapower's bus and branch matrices, in the order of the case's rows."""

    bus: Floats
    branch: Floats
    bus_index: Ints
    """pandapower's index for each row of ``bus``; inner buses follow the network's own."""
    position: Mapping[int, int]
    """The row of ``bus`` for each index. Buses joined by a closed switch share one."""
    inner_buses: Mapping[int, Element]
    branch_elements: Sequence[Element]
    branch_ends: Ints
    """pandapower's index of each row's from bus, then of its to bus; -1 for an inner bus."""


def per_unit(net: Net, options: Options, name: str) -> PerUnit:
    passive = _passive_part(net)
    ppc = _all_rows(passive, options)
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
    ends: list[tuple[int, int]] = []
    for key in lookups["branch"]:
        table = passive.switch[passive._impedance_bb_switches] if key == "switch" else net[key]
        for columns in _END_COLUMNS[key]:
            elements += [(key, i) for i in table.index.tolist()]
            ends += zip(*(table[c] if c else [-1] * len(table) for c in columns), strict=True)
    model = PerUnit(
        ppc["bus"][ppc_row[kept]],
        branch,
        index[kept],
        dict(zip(index.tolist(), position[ppc_row].tolist(), strict=True)),
        inner,
        elements,
        np.array(ends, dtype=np.int64).reshape(-1, 2).T,
    )
    _check(model, name)
    return model


def _all_rows(net: Net, options: Options) -> Mapping[str, Floats]:
    """What the public ``to_ppc`` computes, before it drops the rows that are out of service."""
    net["_options"] = {}
    _add_ppc_options(
        net,
        mode="pf",
        check_connectivity=False,
        init_vm_pu="flat",
        init_va_degree="flat",
        recycle=None,
        **{key: value for key, value in options.items() if key not in _APPLIED_LATER},
    )
    return _pd2ppc(net)[0]


def _passive_part(net: Net) -> Net:
    """What a dispatch cannot move, with every bus in service and no switch on a branch open."""
    passive = pandapower.pandapowerNet(net)
    for key in ("ext_grid", "gen", "dcline", "poly_cost", "pwl_cost"):
        passive[key] = net[key].iloc[:0].copy()
    for key in FIXED_UNLESS_CONTROLLABLE:
        passive[key] = net[key][~flags(net[key], "controllable", False)]
    for key in SWITCHED.values():
        passive[key] = net[key].assign(
            max_loading_percent=limit(numbers(net[key], "max_loading_percent", 100))
        )
    passive["line"]["max_i_ka"] = limit(numbers(net.line, "max_i_ka", np.inf))
    live, switch = net.bus.index[net.bus.in_service], net.switch
    passive["switch"] = switch[
        (switch.et == "b") & switch.bus.isin(live) & switch.element.isin(live)
    ]
    passive["bus"] = net.bus.assign(in_service=True)
    pandapower.create_ext_grid(passive, net.bus.index[0])  # The converter insists on a slack.
    return passive


def _check(model: PerUnit, name: str) -> None:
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
