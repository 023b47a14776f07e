"""Put a job's findings into the case's own terms."""

from collections.abc import Mapping
from dataclasses import replace

from gridrisk.arrays import State
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.convex.voltages import surplus_warnings
from gridrisk.grid.snapshot import Snapshot
from gridrisk.options import Conditions
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.assessment import Penalty
from gridrisk.planning.costing.blocking import blocking_warnings
from gridrisk.planning.costing.expectation import Risks, expected_cost, risks_of
from gridrisk.planning.costing.lost_load import noise_mw, with_remedies
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.dispatch.job import Findings, Job
from gridrisk.planning.dispatch.network import (
    ac_summary,
    branch_table,
    bus_table,
    generator_table,
    interface_table,
)
from gridrisk.planning.dispatch.shortfall import imbalance_warnings, shortage_warnings
from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.provenance import provenance
from gridrisk.planning.result import (
    AddedOutage,
    Binding,
    Compared,
    DispatchResult,
    Group,
    Listed,
    LogSummary,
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
            *imbalance_warnings(intact, snapshot),
            *(shortage_warnings(snapshot, plan) if intact.shed_mw else ()),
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
        generators=generator_table(reading, economic, dispatched, ac),
        buses=bus_table(snapshot, plan, ac),
        branches=branch_table(reading, ac, log, risks),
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
        ac_check=ac_summary(snapshot.case, ac),
        security=findings.security,
        stress=job.outlook.estimate.stress if findings.distribution else None,
        out_at_once=at_once,
        contingencies=tuple(Listed.of(each, snapshot.case) for each in job.listed or ()),
        interfaces=interface_table(snapshot.case, ac),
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


def _log(log: OutageLog | None) -> LogSummary | None:
    return None if log is None else LogSummary.of(log)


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
