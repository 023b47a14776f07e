"""Put a job's findings into the case's own terms."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridrisk.arrays import State
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.convex.voltages import surplus_warnings
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.response import Redispatch
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.validation import some_of
from gridrisk.options import Conditions
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.assessment import Penalty
from gridrisk.planning.costing.blocking import blocking_warnings
from gridrisk.planning.costing.expectation import Risks, expected_cost, risks_of
from gridrisk.planning.costing.lost_load import noise_mw, with_remedies
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.dispatch.job import Findings, Job
from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.provenance import provenance
from gridrisk.planning.result import (
    AcSummary,
    AddedOutage,
    Binding,
    Branch,
    Breach,
    Bus,
    Compared,
    DispatchResult,
    Generator,
    Group,
    Interface,
    Listed,
    LogSummary,
    Outcome,
    Rows,
)
from gridrisk.planning.status import status_after
from gridrisk.twostage.engine.pool import Move


def summarise(
    job: Job,
    outcome: tuple[Findings, Case, AcCheck],
    conditions: Conditions,
    options: Mapping[str, object],
    ledger: Ledger,
) -> DispatchResult:
    findings, dispatched, ac = outcome
    snapshot, fit, comparison = job.planner.snapshot, findings.fit, findings.comparison
    plan, economic, log = findings.dispatch.base, job.planner.economic().base, job.outlook.log
    plan = plan if fit else replace(plan, prices=None)  # They would leave out the risk.
    reading = Reading(snapshot, plan.p, log.counts() if log else {}, plan.billed)
    intact = reading.outcome((), _base_penalty(snapshot, findings))
    risks, blocked = Risks(), []
    if findings.distribution and findings.assessment:
        estimate, tail = job.outlook.estimate, job.recipe.cvar
        with findings.or_else("the reliability figures are missing"):
            risks = risks_of(
                estimate, findings.distribution, findings.assessment, plan.cost, reading, tail
            )
            blocked = blocking_warnings(snapshot, plan, findings.assessment)
    elif findings.screened:
        sample, penalties = findings.screened
        penalties = snapshot.penalty_per_pu * penalties
        risks = Risks(
            expected_cost=expected_cost(job.outlook.estimate, plan.cost, sample, penalties)
        )
    is_estimated = findings.distribution and job.estimating.prior == "auto"
    at_once = (job.outlook.whole or job.outlook).out_at_once if is_estimated else None
    avoided, error = findings.avoided_penalty or (None, None)
    return DispatchResult(
        status=status_after(findings.causes),
        case=snapshot.case.name,
        method=job.recipe.method,
        label=job.recipe.label,
        network=conditions.network,
        physics=conditions.physics,
        response=conditions.response,
        radius=fit.radius if fit else None,
        objective=fit.objective if fit else None,
        upper_bound=fit.upper_bound if fit else None,
        lower_bound=fit.lower_bound if fit else None,
        bounds_note=fit.bounds_note if fit else None,
        worst_case_proved=fit.proved if fit else None,
        worst_case_search=fit.search if fit else None,
        hedge_cost=fit.objective - fit.centre_cost
        if fit and fit.search and fit.centre_cost is not None
        else None,
        lifts=fit.search.lifts if fit and fit.search else 0,
        generation_cost=snapshot.generation_cost(plan.p, plan.intact.q),
        economic_generation_cost=snapshot.generation_cost(economic.p, economic.intact.q),
        expected_cost=risks.expected_cost,
        penalty_per_mw=snapshot.penalty_per_mw,
        unserved_mw=intact.shed_mw,
        intact=intact,
        warnings=(
            *_imbalance_warnings(intact, snapshot),
            *(_shortage_warnings(snapshot, plan) if intact.shed_mw else ()),
            *ledger.warnings,
            *findings.warnings,
            *risks.warnings,
            *blocked,
            *(at_once.warnings if at_once else ()),
            *_unsolved_in_comparison(findings, reading),
            *surplus_warnings(snapshot.case, ac),
            *ac.warnings,
        ),
        log=_log(log),
        generators=_generators(reading, economic, dispatched, ac),
        buses=_buses(snapshot, plan, ac),
        branches=_branches(reading, ac, log, risks),
        groups=tuple(_group(snapshot, lead) for lead in snapshot.elements.groups),
        elements=risks.elements,
        worst_case=tuple(_added(reading, move) for move in (fit.moves if fit else ())),
        reliability=risks.reliability,
        coverage=risks.coverage,
        economic_expected_penalty=None
        if avoided is None or risks.reliability is None
        else risks.reliability.expected_penalty + avoided,
        economic_sampling_error=error,
        penalty=snapshot.penalty,
        radii=findings.radii,
        comparison=_compared(job, findings, reading),
        training_log=_log(comparison.training if comparison else None),
        test_log=_log(comparison.test if comparison else None),
        ac_check=_ac_summary(snapshot.case, ac),
        security=findings.security,
        stress=job.outlook.estimate.stress if findings.distribution else None,
        out_at_once=at_once,
        contingencies=tuple(Listed.of(each, snapshot.case) for each in job.listed or ()),
        interfaces=_interfaces(snapshot.case, ac),
        binding=tuple(
            Binding(branches_out=branches, generators_out=units)
            for branches, units in (_numbered(snapshot, s) for s in findings.dispatch.binding)
        ),
        provenance=provenance(options, ledger),
        _dispatched=replace(snapshot.source, generators=dispatched.generators),
    )


def _base_penalty(snapshot: Snapshot, findings: Findings) -> Penalty:
    intact = findings.dispatch.base.intact
    penalty = Penalty.at(intact)
    if intact.remedies or snapshot.case.base_mva * intact.imbalance < noise_mw(snapshot):
        return penalty
    return replace(penalty, remedied=with_remedies(findings.dispatch, [()])[0].remedied)


def _numbered(snapshot: Snapshot, state: State) -> tuple[Rows, Rows]:
    branches, generators = snapshot.elements.rows(state)
    return tuple(row + 1 for row in branches), tuple(row + 1 for row in generators)


def _group(snapshot: Snapshot, lead: int) -> Group:
    branches, generators = _numbered(snapshot, (lead,))
    return Group(branches=branches, generators=generators)


def _interfaces(case: Case, ac: AcCheck) -> tuple[Interface, ...]:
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


def _added(reading: Reading, move: Move) -> AddedOutage:
    before, after = (_numbered(reading.snapshot, state) for state in (move.origin, move.state))
    return AddedOutage(
        from_branches_out=before[0],
        from_generators_out=before[1],
        branches_out=after[0],
        generators_out=after[1],
        probability=move.probability,
        penalty=move.loss,
        periods_seen=reading.seen.get(move.state, 0),
    )


def _unsolved_in_comparison(findings: Findings, reading: Reading) -> list[str]:
    return [
        f"Comparison, {each.fit.recipe.label}: {warning}"
        for each in (findings.comparison.methods if findings.comparison else ())
        for warning in reading.unsolved_warnings(
            zip(each.assessment.solved_states, each.assessment.penalties, strict=True)
        )
    ]


def _imbalance_warnings(intact: Outcome, snapshot: Snapshot) -> list[str]:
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


def _shortage_warnings(snapshot: Snapshot, plan: BaseCase) -> list[str]:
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


def _log(log: OutageLog | None) -> LogSummary | None:
    return None if log is None else LogSummary.of(log)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _generators(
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


def _buses(snapshot: Snapshot, plan: BaseCase, ac: AcCheck) -> tuple[Bus, ...]:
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


def _branches(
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


def _compared(job: Job, findings: Findings, reading: Reading) -> tuple[Compared, ...]:
    rows: list[Compared] = []
    for scored in findings.comparison.methods if findings.comparison else ():
        plan, difference = scored.fit.decision.base, scored.difference
        generation = reading.snapshot.generation_cost(plan.p, plan.intact.q)
        total, estimated = plan.cost + scored.expected_penalty, scored.estimated_penalty
        if difference is not None:
            # The fits' own totals hold a little solver noise, which these figures leave out.
            difference = difference.centred_on(rows[0].total_cost - total)
        rows.append(
            Compared(
                method=scored.fit.recipe.method,
                label=scored.fit.recipe.label,
                radius=scored.fit.radius,
                generation_cost=generation,
                penalty_cost=total - generation,
                total_cost=total,
                estimated_cost=None if estimated is None else plan.cost + estimated,
                estimated_error=scored.estimated_error,
                difference=difference,
                worst_case_proved=scored.fit.proved,
                reliability=replace(reading, p=plan.p, billed=plan.billed).reliability(
                    scored.assessment, job.recipe.cvar
                ),
            )
        )
    return tuple(rows)


def _ac_summary(case: Case, ac: AcCheck) -> AcSummary:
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
