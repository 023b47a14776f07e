"""Warnings on what a dispatch leaves unbalanced with nothing out, and why."""

import numpy as np

from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.validation import some_of
from gridrisk.planning.costing.lost_load import noise_mw
from gridrisk.planning.result import Outcome


def imbalance_warnings(intact: Outcome, snapshot: Snapshot) -> list[str]:
    kinds = (
        ("shed_mw", "MW of load goes unserved"),
        ("deficit_mw", "MW is lacking where no load is left to shed"),
        ("stranded_mw", "MW of generation has nowhere to go"),
        ("reactive_mvar", "Mvar of reactive power is unbalanced"),
    )
    warnings = []
    if intact.curtailed_mw and snapshot.prices_lost_load:
        warnings.append(
            f"With nothing out, units are curtailed {intact.curtailed_mw:,.2f} MW below their "
            "lowest set-points."
        )
    for kind, what in kinds:
        buses = sorted(
            (b for b in intact.buses if getattr(b, kind)), key=lambda b: -getattr(b, kind)
        )
        if buses:
            where = ", ".join(str(bus.bus) for bus in buses[:8])
            more = f" and {len(buses) - 8} more" if len(buses) > 8 else ""
            warnings.append(
                f"With nothing out, {getattr(intact, kind):,.2f} {what}, at "
                f"bus{'es' * (len(buses) > 1)} {where}{more}."
            )
    return warnings


def shortage_warnings(snapshot: Snapshot, plan: BaseCase) -> list[str]:
    """Why load goes unserved, where the cause lies with the units."""
    case, load = snapshot.case, snapshot.case.demand_mva().real.sum()
    pmax = case.base_mva * snapshot.units.limits_pu[1]
    if load > pmax.sum():
        return [
            f"The load of {load:,.1f} MW exceeds the {pmax.sum():,.1f} MW that the units can give. "
            "Check that it is in MW, and which units are in service."
        ]
    highest = pmax if snapshot.schedule_mw is None else snapshot.schedule_mw[1]
    held = np.flatnonzero(
        (highest < pmax) & (case.base_mva * plan.p > highest - noise_mw(snapshot))
    )
    names = some_of([snapshot.labels[snapshot.elements.branches + k] for k in held])
    spare = (pmax - highest)[held].sum()
    return [f"Ramp limits hold back {spare:,.1f} MW, from {names}."] if len(held) else []
