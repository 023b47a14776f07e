"""The branch rows of a pandapower network: their ratings, and what switches do to them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from pandapower.pypower import idx_brch, idx_bus

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Branches, Case, Element
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.limits import rating
from gridrisk.io.cases.pandapower.options import Options
from gridrisk.io.cases.pandapower.per_unit import SWITCHED, PerUnit
from gridrisk.io.cases.pandapower.tables import Net, names, numbers


def branch_table(net: Net, model: PerUnit, options: Options) -> Branches:
    branch, count = model.branch, len(model.branch)
    name_of = {
        (key, index): name
        for key in {key for key, _ in model.branch_elements}
        for index, name in zip(net[key].index, names(net[key]), strict=True)
    }
    by_power = ("trafo", "trafo3w") if options["trafo_loading"] == "power" else ()
    limits_current = np.array([key not in by_power for key, _ in model.branch_elements], dtype=bool)
    mva = rating(np.nan_to_num(branch[:, idx_brch.RATE_A], posinf=np.inf))
    return Branches(
        from_bus=branch[:, idx_brch.F_BUS].astype(np.int64),
        to_bus=branch[:, idx_brch.T_BUS].astype(np.int64),
        in_service=branch[:, idx_brch.BR_STATUS] > 0,
        r_pu=branch[:, idx_brch.BR_R],
        x_pu=branch[:, idx_brch.BR_X],
        b_pu=branch[:, idx_brch.BR_B],
        tap=branch[:, idx_brch.TAP],
        shift_deg=branch[:, idx_brch.SHIFT],
        rate_a_mva=np.where(limits_current, mva * _current_scale(net, model), mva),
        rate_b_mva=np.full(count, np.inf),
        rate_c_mva=np.full(count, np.inf),
        angle_min_deg=np.full(count, -np.inf),
        angle_max_deg=np.full(count, np.inf),
        name=tuple(name_of[element] for element in model.branch_elements),
        element=tuple(model.branch_elements),
        limits_current=limits_current,
    )


def windings(model: PerUnit) -> tuple[tuple[int, ...], ...]:
    """The three rows of each three-winding transformer."""
    return tuple(tuple(rows) for (key, _), rows in _rows_of(model).items() if key == "trafo3w")


def _rows_of(model: PerUnit) -> dict[Element, list[int]]:
    rows = defaultdict(list)
    for row, element in enumerate(model.branch_elements):
        rows[element].append(row)
    return rows


def _current_scale(net: Net, model: PerUnit) -> Floats:
    """What turns a rating into the one per-unit current that loads the branch to 100% in runpp.

    runpp rates each end in kA, at the winding's rated voltage rather than the bus's, and does not
    look inside a three-winding transformer. A case has one limit for both ends. The current at the
    to end is the tap times that at the from end, apart from the magnetising current.
    """
    bus_kv = model.bus[model.branch[:, :2].astype(np.int64).T, idx_bus.BASE_KV]
    keys = np.array([key for key, _ in model.branch_elements], dtype=str)
    rated_kv = np.array([bus_kv[0], bus_kv[0]])
    rated_kv[:, keys == "trafo"] = [numbers(net.trafo, f"vn_{s}_kv", np.nan) for s in ("hv", "lv")]
    rated_kv[:, keys == "trafo3w"] = np.concatenate(
        [numbers(net.trafo3w, f"vn_{side}_kv", np.nan) for side in ("hv", "mv", "lv")]
    )
    at_from, at_to = np.where(model.branch_ends < 0, np.inf, bus_kv / rated_kv)
    tap = model.branch[:, idx_brch.TAP]
    scale = np.minimum(at_from, at_to / tap) * np.maximum(1, tap)
    return np.where(np.isin(keys, list(SWITCHED.values())), scale, 1.0)


def _open_switches(case: Case, net: Net, model: PerUnit) -> Bools:
    """For the from ends and then the to ends: is a switch open there?"""
    rows_of = _rows_of(model)
    is_open = np.zeros(model.branch_ends.shape, dtype=bool)
    for switch in net.switch[~net.switch.closed & (net.switch.et != "b")].itertuples():
        rows = rows_of.get((SWITCHED[switch.et], switch.element), [])
        here = model.branch_ends[:, rows] == switch.bus
        if not here.any():
            raise InputError(
                f"{case.name}: switch {switch.Index} is not at an end of "
                f"{SWITCHED[switch.et]} {switch.element}. Correct its bus or element."
            )
        is_open[:, rows] |= here
    return is_open


def with_switches_and_shunts(
    case: Case, net: Net, model: PerUnit, options: Options
) -> tuple[Case, list[str]]:
    """Open what the switches open, and give each branch its iron and corona losses.

    A branch that is open at one end, or whose ends a closed coupler joins, is out of service.
    What it still draws goes to its buses.
    """
    branches, columns = case.branches, model.branch.T
    ends, is_open = np.array([branches.from_bus, branches.to_bus]), _open_switches(case, net, model)
    is_neglected = is_open.any(axis=0) & bool(options["neglect_open_switch_branches"])
    is_line = np.array([key == "line" for key, _ in model.branch_elements], dtype=bool)
    is_open |= ~case.live_buses[ends] & is_line
    energised = branches.in_service & (case.live_buses[ends] | is_open).all(axis=0)
    closed = energised & ~is_open.any(axis=0)
    is_looped = closed & (ends[0] == ends[1])

    conductance = columns[idx_brch.BR_G]
    extra_from = conductance / 2 / branches.tap**2
    extra_to = (conductance + columns[idx_brch.BR_G_ASYM] + 1j * columns[idx_brch.BR_B_ASYM]) / 2
    from_from, from_to, to_from, to_to = branches.admittances()
    own = np.array([from_from + extra_from, to_to + extra_to])
    seen_with_far_end_open = own - from_to * to_from / own[::-1]

    is_stub = energised & ~is_neglected & ~is_open & is_open[::-1] & (own[::-1] != 0)
    at_ends = np.where(is_stub, seen_with_far_end_open, 0)
    at_ends = np.where(is_looped, own + np.array([from_to, to_from]), at_ends)
    shunt = np.zeros(len(case.buses), dtype=complex)
    np.add.at(shunt, ends, at_ends * case.base_mva)

    notes = []
    if opened := np.count_nonzero(energised & ~closed):
        notes.append(f"Branches open at a switch or a dead bus ({opened}) are out of service.")
    if looped := [model.branch_elements[row] for row in np.flatnonzero(is_looped).tolist()]:
        labels = [f"{key} {index}" for key, index in looped]
        notes.append(
            "Branches with both ends at one bus, or at buses that a closed switch joins, carry "
            f"nothing from one to the other and are out of service: {some_of(labels)}."
        )
    buses = replace(
        case.buses,
        shunt_mw=case.buses.shunt_mw + shunt.real,
        shunt_mvar=case.buses.shunt_mvar + shunt.imag,
    )
    in_service = branches.in_service & ~is_open.any(axis=0) & ~is_looped
    losses = np.array([extra_from, extra_to])
    branches = replace(
        branches, in_service=in_service, end_shunts_pu=losses if losses.any() else None
    )
    return replace(case, buses=buses, branches=branches), notes
