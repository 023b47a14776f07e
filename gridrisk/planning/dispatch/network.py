"""The network as a result lists it: units, buses, branches, interfaces and their AC check."""

import math

import numpy as np

from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.response import Redispatch
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.expectation import Risks
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.result import (
    AcSummary,
    Branch,
    Breach,
    Bus,
    Generator,
    Interface,
)


def generator_table(
    reading: Reading, economic: BaseCase, case: Case, ac: AcCheck
) -> tuple[Generator, ...]:
    snapshot = reading.snapshot
    units, live, response = case.generators, case.live_generators, snapshot.response
    reserve = case.base_mva * response.reserve_pu if isinstance(response, Redispatch) else None
    return tuple(
        Generator(
            row=k + 1,
            bus=int(case.buses.number[units.bus[k]]),
            p_mw=float(units.p_mw[k]),
            q_mvar=float(units.q_mvar[k]),
            vm_pu=float(units.vm_pu[k]),
            in_service=bool(live[k]),
            economic_p_mw=float(case.base_mva * economic.p[k]),
            participation=float(snapshot.units.participation[k]),
            reserve_mw=None if reserve is None else float(reserve[k]),
            ac_p_mw=_finite(ac.p_mw[k]),
            ac_q_mvar=_finite(ac.q_mvar[k]),
            name=units.name[k] or None if units.name else None,
            element=units.element[k] if units.element else None,
            identifier=reading.names[len(case.branches) + k],
        )
        for k in range(len(units))
    )


def bus_table(snapshot: Snapshot, plan: BaseCase, ac: AcCheck) -> tuple[Bus, ...]:
    case, voll, switching = (
        snapshot.case,
        snapshot.voll_per_mw,
        snapshot.remedy_terms.switching_range,
    )
    shunts = case.buses.shunt_mvar + case.base_mva * switching
    shunts[:, ~switching.any(axis=0)] = np.nan
    buses, prices = case.buses, np.nan if plan.prices is None else plan.prices
    prices = np.where(case.live_buses, prices / case.base_mva, np.nan)
    return tuple(
        Bus(
            bus=int(buses.number[k]),
            name=buses.name[k] or None if buses.name else None,
            load_mw=float(buses.load_mw[k]),
            load_mvar=float(buses.load_mvar[k]),
            price_per_mwh=_finite(prices[k]),
            vm_pu=_finite(ac.vm_pu[k]),
            va_deg=_finite(ac.va_deg[k]),
            element=buses.element[k] if buses.element else None,
            voll_per_mwh=None if voll is None else float(voll[k]),
            shunt_min_mvar=_finite(shunts[0, k]),
            shunt_max_mvar=_finite(shunts[1, k]),
        )
        for k in range(len(buses))
    )


def branch_table(
    reading: Reading, ac: AcCheck, log: OutageLog | None, risks: Risks
) -> tuple[Branch, ...]:
    case, lead = reading.snapshot.case, reading.snapshot.elements.lead.tolist()
    branches, numbers, circuits, live = (
        case.branches,
        case.buses.number,
        case.circuits(),
        case.live_branches,
    )
    seen = np.bincount(log.spans()[:, 0] if log else [], minlength=len(lead))
    penalties, chances = risks.single_penalties, risks.single_chances
    return tuple(
        Branch(
            row=k + 1,
            from_bus=int(numbers[branches.from_bus[k]]),
            to_bus=int(numbers[branches.to_bus[k]]),
            circuit=int(circuits[k]),
            circuit_id=branches.circuit_id[k] if branches.circuit_id else None,
            in_service=bool(live[k]),
            rating_mva=_finite(branches.rate_a_mva[k]),
            p_from_mw=_finite(ac.from_mva[k].real),
            q_from_mvar=_finite(ac.from_mva[k].imag),
            p_to_mw=_finite(ac.to_mva[k].real),
            q_to_mvar=_finite(ac.to_mva[k].imag),
            loading_percent=_finite(ac.loading_percent[k])
            if branches.rate_a_mva[k] < math.inf
            else None,
            outages_seen=int(seen[lead[k]]),
            outage_penalty=penalties.get(lead[k]),
            risk=penalties[k] * chances.get(k, 0.0) if k in penalties else None,
            name=branches.name[k] or None if branches.name else None,
            element=branches.element[k] if branches.element else None,
            identifier=reading.names[k],
        )
        for k in range(len(branches))
    )


def interface_table(case: Case, ac: AcCheck) -> tuple[Interface, ...]:
    if not (limits := case.interfaces):
        return ()
    rows = np.arange(1, len(case.branches) + 1)
    return tuple(
        Interface(
            name=name,
            branches=tuple(np.repeat(rows * np.sign(signs), np.abs(signs)).tolist()),
            min_mw=_finite(limits.min_mw[k]),
            max_mw=_finite(limits.max_mw[k]),
            p_mw=_finite(signs @ ac.from_mva.real),
        )
        for k, (name, signs) in enumerate(zip(limits.names, limits.matrix.astype(int), strict=True))
    )


def ac_summary(case: Case, ac: AcCheck) -> AcSummary:
    numbers, voltages = case.buses.number, ac.vm_pu[ac.vm_pu > 0]
    kinds = (
        ("loading_percent", ac.overloads),
        ("voltage_pu", ac.voltage_violations),
        ("reactive_mvar", ac.reactive_violations),
        ("active_mw", ac.active_violations),
        ("interface_mw", ac.interface_violations),
    )
    return AcSummary(
        converged=ac.converged,
        passed=ac.passed,
        max_loading_percent=ac.max_loading_percent,
        worst_branch=None if ac.worst_branch is None else ac.worst_branch + 1,
        min_vm_pu=float(voltages.min()) if len(voltages) else None,
        max_vm_pu=float(voltages.max()) if len(voltages) else None,
        slack_mw=ac.slack_mw,
        violations=tuple(
            Breach(
                kind=kind,  # type: ignore[arg-type]
                where=int(numbers[each.index]) if kind == "voltage_pu" else each.index + 1,
                value=each.value,
                limit=each.limit,
            )
            for kind, violations in kinds
            for each in violations
        ),
    )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
