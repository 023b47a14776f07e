"""Make a case of a CGMES model: pandapower's network, with what its converter passes over."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.grid.case import Case, Element
from gridrisk.io.cases.cgmes.branches import (
    lost_tap_changers,
    restore_signs,
    with_lines_in_ohms,
    with_ratings,
)
from gridrisk.io.cases.cgmes.converter import Model, convert
from gridrisk.io.cases.cgmes.files import profile_files
from gridrisk.io.cases.pandapower.network import case_from_net
from gridrisk.io.cases.pandapower.tables import ELEMENTS, Net, flags, numbers

_ONLY_NODES = ("BusbarSection", "Junction")


def case_from_cgmes(path: Path) -> Case:
    files, name = profile_files(path), path.resolve().name
    model = convert(files, name)
    restore_signs(model)
    _set_voltage_limits(model)
    notes = [*_set_reactive_limits(model.net), *_fixed_machines(model.net), *_left_out(model)]
    notes += lost_tap_changers(model)
    case = with_lines_in_ohms(case_from_net(model.net, name))
    case = _with_stored_voltages(with_ratings(case, model), model)
    units, branches = case.generators, case.branches
    content = (data for _, data in files) if path.is_dir() else [path.read_bytes()]
    return replace(
        case,
        generators=replace(units, mrid=_mrids(model.net, units.element or ())),
        branches=replace(branches, mrid=_mrids(model.net, branches.element or ())),
        warnings=(*notes, *case.warnings),
        sha256=hashlib.sha256(b"".join(content)).hexdigest(),
    )


def _mrids(net: Net, elements: Sequence[Element]) -> tuple[str, ...]:
    return tuple(str(net[table].origin_id[index]).removeprefix("_") for table, index in elements)


def _set_voltage_limits(model: Model) -> None:
    bus = model.net.bus
    limits = {"min_vm_pu": "lowVoltageLimit", "max_vm_pu": "highVoltageLimit"}
    levels = model.table("eq", "VoltageLevel", "rdfId", *limits.values()).drop_duplicates("rdfId")
    levels = levels.set_index("rdfId").reindex(bus.ConnectivityNodeContainer_id)
    for column, field in limits.items():
        kv = pd.to_numeric(levels[field], errors="coerce").to_numpy()
        bus[column] = np.where(kv > 0, kv, np.nan) / bus.vn_kv


def _set_reactive_limits(net: Net) -> list[str]:
    """A machine with a capability curve need have no other limits, and would then have none."""
    curves, gen = net.get("q_capability_curve_table"), net.gen
    if curves is None or not (curved := flags(gen, "reactive_capability_curve", False)).any():
        return []
    for index in gen.index[curved]:
        points = curves[curves.id_q_capability_curve == gen.id_q_capability_characteristic[index]]
        points = points.sort_values("p_mw")
        for column, field in ("min_q_mvar", "q_min_mvar"), ("max_q_mvar", "q_max_mvar"):
            curve = numbers(points, "p_mw", np.nan), numbers(points, field, np.nan)
            gen.loc[index, column] = np.interp(gen.p_mw[index], *curve)
    gen["reactive_capability_curve"] = False
    return [f"Capability curves ({curved.sum()}) give the reactive limits at the saved output."]


def _fixed_machines(net: Net) -> list[str]:
    sgen, gen = net.sgen[net.sgen.in_service], net.gen[net.gen.in_service]
    fixed = [table.p_mw[~flags(table, "controllable", False)] for table in (sgen, gen)]
    if not (count := sum(map(len, fixed))):
        return []
    return [
        f"Machines and sources that do not regulate a voltage ({count}) stay at their saved "
        f"output, {sum(each.sum() for each in fixed):,.6g} MW in all, and are not dispatched."
    ]


def _left_out(model: Model) -> list[str]:
    """Equipment that has a terminal in the files, and is no element of the network."""
    missing = set(model.table("eq", "Terminal", "ConductingEquipment").ConductingEquipment)
    missing -= {mrid for key in ELEMENTS for mrid in model.net[key].get("origin_id", ())}
    counts = {
        kind: len(missing.intersection(table.get("rdfId", ())))
        for kind, table in model.profiles["eq"].items()
        if kind not in _ONLY_NODES
    }
    if not (kinds := [f"{kind} ({count})" for kind, count in sorted(counts.items()) if count]):
        return []
    return [
        f"pandapower's converter has no element for these: {', '.join(kinds)}. If lines are among "
        "them, add the boundary files."
    ]


def _with_stored_voltages(case: Case, model: Model) -> Case:
    """Those of the SV profile, if it has one for every bus in service but the star points."""
    solved = model.table("sv", "SvVoltage", "TopologicalNode", "v", "angle")
    solved = solved.drop_duplicates("TopologicalNode").set_index("TopologicalNode")
    nodes = model.net.bus.cim_topnode.reindex(case.buses.number)
    kv, angle = solved.reindex(nodes).apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    is_known = (kv > 0) & np.isfinite(angle)
    if not set(np.flatnonzero(case.live_buses & ~is_known).tolist()) <= case.star_points().keys():
        return case
    vm_pu = np.where(is_known, kv / case.buses.base_kv, case.buses.vm_pu)
    return replace(
        case,
        buses=replace(case.buses, vm_pu=vm_pu, va_deg=np.where(is_known, angle, 0)),
        generators=replace(case.generators, vm_pu=vm_pu[case.generators.bus]),
    )
