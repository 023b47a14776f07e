"""Put a job's findings into the case's own terms."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.model import GridModel
from gridrisk.grid.set_points import surplus_warnings
from gridrisk.outages.log import OutageLog
from gridrisk.planning.dispatching import Findings, Job, run
from gridrisk.planning.fitting import Fit
from gridrisk.planning.operating import Ledger
from gridrisk.planning.provenance import provenance
from gridrisk.planning.reliability import outcome
from gridrisk.planning.result import (
    AcSummary,
    AddedOutage,
    Branch,
    Breach,
    Bus,
    Compared,
    DispatchResult,
    Generator,
    LogSummary,
    Outcome,
    RadiusTrial,
)


def summarise(
    job: Job, network: str, options: Mapping[str, object], ledger: Ledger
) -> DispatchResult:
    """Run the job, and say what came of it."""
    findings, dispatched, ac = run(job)
    model, fit, case, decision = job.model, findings.fit, job.model.case, findings.decision
    intact = outcome(model, (), model.intact_penalty(decision), model.shortfall_mva(decision))
    solution, comparison = fit.solution if fit else None, findings.comparison
    seen = job.log.counts() if job.log else {}
    return DispatchResult(
        status="time_limit" if findings.cut_short else "ok",
        case=case.name,
        method=job.recipe.method,
        label=job.recipe.label,
        network=network,
        radius=fit.radius if fit else None,
        objective=solution.objective if solution else None,
        upper_bound=solution.upper_bound if solution else None,
        lower_bound=solution.lower_bound if solution else None,
        worst_case_proved=fit.proved if fit else None,
        lifts=solution.lifts if solution else 0,
        generation_cost=model.generation_cost(decision),
        economic_generation_cost=model.generation_cost(model.economic),
        penalty_per_mw=model.penalty_per_mw,
        unserved_mw=intact.shed_mw,
        intact=intact,
        warnings=(
            *_imbalance_warnings(intact),
            *ledger.warnings,
            *findings.warnings,
            *surplus_warnings(case, ac),
            *ac.warnings,
        ),
        log=_log(job.log),
        generators=_generators(model, dispatched, ac),
        buses=_buses(model, fit, ac),
        branches=_branches(case, ac, job.log, findings),
        worst_case=tuple(
            AddedOutage(
                from_branches_out=tuple(row + 1 for row in move.origin),
                branches_out=tuple(row + 1 for row in move.state),
                probability=move.probability,
                penalty=move.loss,
                periods_seen=seen.get(move.state, 0),
            )
            for move in (solution.moves if solution else ())
        ),
        reliability=findings.reliability,
        economic_expected_penalty=findings.economic_expected_penalty,
        radii=RadiusTrial.all_of(fit) if fit else (),
        comparison=_compared(model, findings),
        training_log=_log(comparison.training if comparison else None),
        test_log=_log(comparison.test if comparison else None),
        ac_check=_ac_summary(case, ac),
        provenance=provenance(options, ledger),
        _dispatched=replace(model.source, generators=dispatched.generators),
    )


def _imbalance_warnings(intact: Outcome) -> list[str]:
    kinds = (
        ("shed_mw", "MW of load goes unserved"),
        ("stranded_mw", "MW of generation has nowhere to go"),
        ("reactive_mvar", "Mvar of reactive power is unbalanced"),
    )
    warnings = []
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


def _log(log: OutageLog | None) -> LogSummary | None:
    return None if log is None else LogSummary.of(log)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _generators(model: GridModel, case: Case, ac: AcCheck) -> tuple[Generator, ...]:
    units, live, economic = case.generators, case.live_generators, model.p_mw(model.economic)
    return tuple(
        Generator(
            row=k + 1,
            bus=int(case.buses.number[units.bus[k]]),
            p_mw=float(units.p_mw[k]),
            q_mvar=float(units.q_mvar[k]),
            vm_pu=float(units.vm_pu[k]),
            in_service=bool(live[k]),
            economic_p_mw=float(economic[k]),
            participation=float(model.droop.participation[k]),
            ac_p_mw=_finite(ac.p_mw[k]),
            ac_q_mvar=_finite(ac.q_mvar[k]),
            name=units.name[k] or None if units.name else None,
            element=units.element[k] if units.element else None,
        )
        for k in range(len(units))
    )


def _buses(model: GridModel, fit: Fit | None, ac: AcCheck) -> tuple[Bus, ...]:
    buses, duals = model.case.buses, fit.solution.duals if fit else None
    prices = np.where(
        model.case.live_buses, model.prices_per_mwh(duals) if duals else np.nan, np.nan
    )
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
        )
        for k in range(len(buses))
    )


def _branches(
    case: Case, ac: AcCheck, log: OutageLog | None, findings: Findings
) -> tuple[Branch, ...]:
    branches, numbers, circuits, live = (
        case.branches,
        case.buses.number,
        case.circuits(),
        case.live_branches,
    )
    seen = log.outages_per_component() if log else np.zeros(len(branches))
    penalties, chances = findings.single_outage_penalties, findings.single_outage_chances
    return tuple(
        Branch(
            row=k + 1,
            from_bus=int(numbers[branches.from_bus[k]]),
            to_bus=int(numbers[branches.to_bus[k]]),
            circuit=int(circuits[k]),
            in_service=bool(live[k]),
            rating_mva=_finite(branches.rate_a_mva[k]),
            p_from_mw=_finite(ac.from_mva[k].real),
            q_from_mvar=_finite(ac.from_mva[k].imag),
            p_to_mw=_finite(ac.to_mva[k].real),
            q_to_mvar=_finite(ac.to_mva[k].imag),
            loading_percent=_finite(ac.loading_percent[k])
            if branches.rate_a_mva[k] < math.inf
            else None,
            outages_seen=int(seen[k]),
            outage_penalty=penalties.get(k),
            risk=penalties[k] * chances.get(k, 0.0) if k in penalties else None,
            name=branches.name[k] or None if branches.name else None,
            element=branches.element[k] if branches.element else None,
        )
        for k in range(len(branches))
    )


def _compared(model: GridModel, findings: Findings) -> tuple[Compared, ...]:
    rows: list[Compared] = []
    methods = findings.comparison.methods if findings.comparison else ()
    for scored, reliability in zip(methods, findings.compared_reliability, strict=True):
        generation = model.generation_cost(scored.fit.decision)
        penalty = model.intact_penalty(scored.fit.decision) + scored.expected_loss
        difference = scored.difference
        if difference is not None:
            # The fits' own totals hold a little solver noise, which these figures leave out.
            difference = difference.centred_on(rows[0].total_cost - generation - penalty)
        rows.append(
            Compared(
                method=scored.fit.recipe.method,
                label=scored.fit.recipe.label,
                radius=scored.fit.radius,
                generation_cost=generation,
                penalty_cost=penalty,
                total_cost=generation + penalty,
                difference=difference,
                worst_case_proved=scored.fit.proved,
                reliability=reliability,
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
